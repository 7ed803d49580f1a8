import { toViolation, type Violation } from '../../rules/evaluation/violations.js';
import type { Expression, Scalar } from '../../rules/expression/expression.js';
import { comparison, junction, valueAt } from '../../rules/expression/nodes.js';
import type { Fields } from '../../rules/expression/objects.js';
import { ConcurrencyError } from '../errors.js';
import { withFields } from '../mapping/copy.js';
import type { Mapping } from '../mapping/mapping.js';
import type { Table } from '../table.js';

// Stored versions start at 1. An entity whose version is absent or 0 has never been saved.

function versionOf({ version }: Mapping, record: Fields): number {
  return version === undefined ? 0 : Number(record[version] ?? 0);
}

export function asInserted(mapping: Mapping, record: Fields): Fields {
  if (mapping.version === undefined) return record;
  return withFields(mapping, record, { [mapping.version]: Math.max(versionOf(mapping, record), 1) });
}

export function asUpdated(mapping: Mapping, record: Fields): Fields {
  if (mapping.version === undefined) return record;
  return withFields(mapping, record, { [mapping.version]: versionOf(mapping, record) + 1 });
}

/** Whether saving `record` would overwrite a change, or bring back a removed row, that its caller has not seen. */
export function conflicts(mapping: Mapping, record: Fields, stored: Fields | undefined): boolean {
  const { version } = mapping;
  if (version === undefined) return false;
  return stored ? (stored[version] ?? null) !== (record[version] ?? null) : versionOf(mapping, record) > 0;
}

/** Matches a record's row, unless its version has moved on. */
export function isAsSeen(table: Table, record: Fields): Expression {
  const { version } = table.mapping;
  const hasKey = table.hasKey(table.keyOf(record));
  return version === undefined
    ? hasKey
    : junction('and', [
        hasKey,
        comparison(valueAt([version]), 'eq', (record[version] ?? null) as Scalar | null),
      ]);
}

export function staleViolation({ version = 'version' }: Mapping): Violation {
  const message = 'the stored entity has changed since this one was loaded';
  return toViolation({ rule: 'version', fields: [version], message }, [
    { field: version, operator: 'version', operands: [], negated: false },
  ]);
}

export function staleError({ name, version = 'version' }: Mapping): ConcurrencyError {
  return new ConcurrencyError(
    `The entity in ${name} was changed or removed since this copy was loaded: its ${version} is not the stored one. ` +
      `Load it again and repeat the change. For a new entity with a key, use add() or leave ${version} absent.`,
  );
}
