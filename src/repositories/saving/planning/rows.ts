// A save changes only what the caller changed: what differs from the stored row as it loads.
import type { Expression } from '../../../rules/expression/expression.js';
import { type Fields, isPlainObject } from '../../../rules/expression/objects.js';
import type { TableFacts } from '../../../stores/contract.js';
import { loadsAlike, UNLOADABLE } from '../../mapping/column-values.js';
import { deepCopy } from '../../mapping/copy.js';
import { MappingError, unloadable } from '../../mapping/errors.js';
import type { Mapping } from '../../mapping/mapping.js';
import { disagreement } from '../../mapping/records/reading.js';
import { type Column, isHidden } from '../../mapping/source.js';
import type { Table } from '../../table.js';
import type { Draft } from '../drafts/draft.js';
import { keyViolations } from '../drafts/keys.js';
import { loadDiffering, mayHaveRules, mayRead, revise, type Revision } from '../drafts/revision.js';
import { settleReference, type Targets, targetsOf } from './references.js';

/** A draft, and the row that it is about. */
export interface Match {
  readonly draft: Draft;
  /** The position of its root among the entities of the call, which take effect in that order. */
  readonly turn: number;
  readonly owner: PlannedRow | undefined;
  readonly stored: Fields | undefined;
  /** Whether its key belongs to a row that it may not replace: any in `add`, or another owner's. */
  readonly isTaken: boolean;
}

/** A row to insert, or with `stored` to update. */
export interface PlannedRow extends Match {
  /** As the caller gave it. `draft` is as it will be stored, as far as that can be known. */
  readonly given: Draft;
  /** What an update writes. With none, the row is left alone. */
  readonly changed: string[];
  /** What an insert leaves to the table. */
  readonly omitted: readonly string[];
  /** Computed fields to which the caller gave a value of their own. */
  readonly ignored: readonly string[];
}

export async function planRows(
  table: Table,
  matches: readonly Match[],
  facts: TableFacts,
): Promise<PlannedRow[]> {
  const targets = table.related.some(([{ isReference }]) => isReference)
    ? await targetsOf(table, matches)
    : undefined;
  const settled = matches.map((match) => settle(table, match, facts, targets));
  const open = settled.filter(
    ({ draft, record, differing }) => differing.size > 0 && mayHaveRules(table, draft, record),
  );
  if (open.length > 0) await loadDiffering(table, open);
  for (const revision of open) revision.draft = revise(table, revision.draft, revision);
  return settled.map(({ match, draft, record }) => {
    const { turn, owner, stored, isTaken } = match;
    const isLeft = (field: string): boolean =>
      (facts.defaulted.has(field) || isGenerated(table, field)) && field !== table.mapping.version;
    const isOwn = (field: string): boolean => {
      const value = table.records.valueIn(match.draft.record, field);
      return value !== null && !loadsAlike(value, table.records.valueIn(record, field));
    };
    return {
      draft: draft.record === record ? draft : { ...draft, record },
      given: match.draft,
      turn,
      owner,
      stored,
      isTaken,
      changed: stored
        ? [...changedFields(table, record, stored, facts), ...writtenRelations(table, draft)]
        : [],
      omitted: stored ? [] : [...facts.computed, ...draft.omitted.filter(isLeft)],
      ignored: facts.computed.filter(isOwn),
    };
  });
}

/** An ORM finds out for itself what has changed in them. */
function writtenRelations({ related }: Table, { unmapped }: Draft): string[] {
  return related.flatMap(([{ field, ormWrites, isReference }]) =>
    ormWrites && (ormWrites === 'targets' || !isReference) && unmapped[field] !== undefined ? field : [],
  );
}

function changedFields(
  { mapping, records, adapter }: Table,
  record: Fields,
  stored: Fields,
  facts: TableFacts,
): string[] {
  // Whole objects cannot be compared, and a user's adapter replaces the record.
  if (!mapping.typed || !adapter.builtIn) return Object.keys(record);
  const changed: string[] = [];
  for (const field of mapping.columns.keys()) {
    const isAlike = loadsAlike(records.valueIn(record, field), records.valueIn(stored, field));
    if (!isAlike && !mapping.key.has(field) && !facts.computed.includes(field)) changed.push(field);
  }
  return changed;
}

/** Puts into a record what the stored row or the table has in place of what was given. */
function settle(
  table: Table,
  match: Match,
  facts: TableFacts,
  targets: Targets | undefined,
): Revision & { match: Match; draft: Draft } {
  const { records } = table;
  const { draft, stored } = match;
  const before = (field: string): unknown => (stored ? records.valueIn(stored, field) : null);
  const values = new Map<string, unknown>();
  const differing = new Set<string>();
  let { violations } = draft;
  if (draft.key === null && table.mapping.key.only === undefined)
    violations = [...violations, ...keyViolations(table.mapping, draft.record)];

  for (const { violation, field, value } of draft.misfits) {
    if (!facts.computed.includes(field) && !loadsAlike(value, before(field))) continue;
    violations = violations.filter((other) => other !== violation);
    values.set(field, before(field));
    differing.add(field);
  }
  for (const { field, value } of draft.respelt) {
    if (loadsAlike(value, before(field))) values.set(field, before(field));
    else differing.add(field);
  }
  if (stored && table.keyOf(stored) !== draft.key && table.adapter.builtIn) throw misspeltKey(table.mapping);
  for (const field of facts.computed) values.set(field, before(field));
  if (stored)
    for (const field of draft.omitted)
      if ((facts.required.has(field) || isGenerated(table, field)) && field !== table.mapping.version)
        values.set(field, before(field));

  for (const reference of draft.references)
    if (!settleReference(table, reference, stored, targets, values, differing))
      violations = [...violations, disagreement(reference.relation)];
  for (const [{ field, isReference }] of stored ? table.related : []) {
    if (isReference) continue;
    const isRead = (part: Expression): boolean => mayRead(table, part, new Set([field]));
    if (draft.unmapped[field] === undefined && draft.invariants.some(isRead)) differing.add(field);
  }

  for (const [field, value] of values) {
    if (value === UNLOADABLE)
      throw unloadable(table.mapping.name, table.mapping.columns.get(field) as Column);
    if (loadsAlike(value, records.valueIn(draft.record, field))) values.delete(field);
    else if (!isHidden(field)) differing.add(field);
  }
  let record = values.size > 0 ? records.withValues(draft.record, values) : draft.record;
  // A spread copy has lost its class. With no `create`, the stored object is all that remembers it.
  if (stored && !isPlainObject(stored) && isPlainObject(record) && keepsClasses(table)) {
    record = Object.setPrototypeOf(deepCopy(record), Object.getPrototypeOf(stored) as object) as Fields;
    differing.add(String(table.mapping.key));
  }
  const isSubclass =
    table.mapping.restore &&
    stored &&
    Object.getPrototypeOf(stored) instanceof (draft.entity.constructor as typeof Object) &&
    !isPlainObject(stored);
  if (isSubclass) differing.add(String(table.mapping.key));
  return {
    match,
    like: isSubclass ? stored : undefined,
    draft: violations === draft.violations ? draft : { ...draft, violations },
    record,
    differing,
    relations: {},
  };
}

function isGenerated({ mapping }: Table, field: string): boolean {
  return Boolean(mapping.columns.get(field)?.generated);
}

function keepsClasses({ mapping, adapter }: Table): boolean {
  return !mapping.typed && adapter.builtIn && !mapping.definition.create;
}

function misspeltKey({ name, key }: Mapping): MappingError {
  return new MappingError(
    `The row's ${String(key)} in ${name} is not stored in its canonical form, so a save could not find it again. ` +
      'Convert the column, as to small letters, or map it as plain text.',
  );
}
