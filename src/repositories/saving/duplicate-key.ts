import { customMessageOf, duplicateViolation } from '../../entities/clash.js';
import { UniquenessError } from '../../entities/errors.js';
import { SpecwiseError } from '../../rules/expression/errors.js';
import { fieldsOf } from '../../rules/expression/fields-read.js';
import type { Key } from '../mapping/key.js';
import { type Draft, withDescendants } from './drafts/draft.js';

/**
 * A store throws this when a unique index refuses a write. `findFields` names the index's fields, and is called once
 * the write has been rolled back, since an aborted transaction cannot ask the catalog.
 *
 * @example
 * throw new DuplicateKeyError(() => ['email'], { cause: error });
 */
export class DuplicateKeyError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'DuplicateKeyError'];
  readonly code = 'DUPLICATE_KEY';

  constructor(
    private readonly findFields: () => readonly string[] | Promise<readonly string[]>,
    /** `hiddenRow` is for a table that can hide rows. It gives the error for a save that met the key of such a row. */
    private readonly details: { cause?: unknown; hiddenRow?: { key: Key; error: Error } | undefined } = {},
  ) {
    super('A unique index refused the write.', { cause: details.cause });
  }

  /** @internal Tells whether the index that refused the write is on exactly these fields. */
  async isOn(key: Key): Promise<boolean> {
    return hasExactly(key, await this.findFields());
  }

  /** @internal Returns the error that the caller gets. `mayUpdate` says that the write would update a row with its key. */
  async translate(mayUpdate = false): Promise<Error> {
    const { cause, hiddenRow } = this.details;
    const fields = await this.findFields();
    if (mayUpdate && hiddenRow && hasExactly(hiddenRow.key, fields)) return hiddenRow.error;
    return new UniquenessError([duplicateViolation(fields)], cause === undefined ? undefined : { cause });
  }
}

export function hasExactly(key: Key, fields: readonly string[]): boolean {
  return fields.toSorted().join() === key.fields.toSorted().join();
}

/** If an index refused the fields of a key that has a message of its own, this returns the error with that message. */
export function withDeclaredMessage(error: Error, drafts: readonly Draft[]): Error {
  const fields = error instanceof UniquenessError && error.violations[0]?.fields.toSorted().join();
  const rule = drafts
    .flatMap(withDescendants)
    .flatMap(({ rules }) => rules)
    .find(({ declared }) => customMessageOf(declared) && fieldsOf(declared).sort().join() === fields);
  return rule ? new UniquenessError([rule.violation(undefined)], { cause: error.cause }) : error;
}
