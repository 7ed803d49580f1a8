// Stored versions start at 1. An entity whose version is absent or 0 has never been saved.

import { toViolation, type Violation } from '../../rules/evaluation/violations.js';
import type { Expression, Scalar } from '../../rules/expression/expression.js';
import { comparison, junction, valueAt } from '../../rules/expression/nodes.js';
import { ConcurrencyError } from '../errors.js';
import type { EntityRecord, Row } from '../mapping/forms.js';
import type { Mapping } from '../mapping/mapping.js';

export function withFirstVersion({ version, records }: Mapping, record: EntityRecord): EntityRecord {
  if (version === undefined) return record;
  return records.withFields(record, { [version]: Math.max(Number(record[version] ?? 0), 1) });
}

export function withNextVersion({ version, records }: Mapping, record: EntityRecord): EntityRecord {
  return version === undefined
    ? record
    : records.withFields(record, { [version]: Number(record[version] ?? 0) + 1 });
}

/** Tells whether saving a record would overwrite a change, or bring back a removed row, that its caller has not seen. */
export function isStale({ version }: Mapping, record: EntityRecord, stored: Row | undefined): boolean {
  if (version === undefined) return false;
  return stored ? (stored[version] ?? null) !== (record[version] ?? null) : Number(record[version] ?? 0) > 0;
}

/** Returns the rule that matches a record's row, as long as nobody has saved that row since. */
export function sameKeyAndVersion({ key, version }: Mapping, record: EntityRecord): Expression {
  const sameKey = key.matching(key.idIn(record));
  if (version === undefined) return sameKey;
  const loaded = (record[version] ?? null) as Scalar | null;
  return junction('and', [sameKey, comparison(valueAt([version]), 'eq', loaded)]);
}

export function staleViolation({ version = 'version' }: Mapping): Violation {
  const message = 'the stored entity has changed since this one was loaded';
  const reason = { field: version, operator: 'version', operands: [], negated: false };
  return toViolation({ rule: 'version', fields: [version], message }, [reason]);
}

export function staleError({ name, version = 'version' }: Mapping): ConcurrencyError {
  return new ConcurrencyError(
    `The entity in ${name} was changed or removed since this copy was loaded: its ${version} is not the stored one. ` +
      `Load it again and repeat the change. For a new entity with a key, use add() or leave ${version} absent.`,
  );
}
