import type { Scalar } from '../../../rules/expression/expression.js';
import { scalarKey } from '../../../rules/expression/scalars.js';
import { BIGINT_RANGE, decimalText, TIME_RANGE } from '../../mapping/column-values.js';
import type { Entity } from '../../mapping/forms.js';
import { type Id, isHiddenField, type Key } from '../../mapping/key.js';
import type { Relation } from '../../mapping/mapping.js';
import type { Column } from '../../mapping/table-shape.js';
import type { Table } from '../../table.js';
import { type Draft, toDraft } from './draft.js';
import { mayHaveRules, revise } from './revision.js';

/** Returns the draft of a root entity, in which every child has the key of its owner as its foreign key. */
export function draftOfRoot(table: Table, entity: Entity): Draft {
  return withKeyInChildren(table, toDraft(table, entity));
}

function withKeyInChildren(table: Table, owner: Draft): Draft {
  if (owner.children.size === 0) return owner;
  const { key: own, columns, records } = table.mapping;
  const placeholders = new Map(
    own.absentIn(owner.record).map((field) => [field, placeholderFor(columns.get(field))]),
  );
  const key =
    owner.key ??
    own.idFrom(own.fields.map((field) => placeholders.get(field) ?? records.valueIn(owner.record, field)));
  const children = new Map<Relation, Draft[]>();
  for (const [relation, target] of table.owned) {
    const made = [...placeholders.values()];
    const withKey = (child: Draft): Draft =>
      withKeyInChildren(target, withOwnerKey(target, child, relation.foreignKey, key, made));
    const drafts = owner.children.get(relation)?.map(withKey);
    if (drafts) children.set(relation, drafts);
  }
  return { ...owner, children };
}

/** Sets a child's foreign key. If a field maps that key, the child's rules may read it, and so are built again. */
function withOwnerKey(
  table: Table,
  child: Draft,
  foreignKey: Key,
  key: Id | null,
  placeholders: readonly Scalar[],
): Draft {
  const record = table.records.withFields(child.record, foreignKey.fieldsOf(key));
  const omitted = child.omitted.filter((field) => !foreignKey.has(field));
  const references = child.references.filter(
    ({ relation }) => String(relation.foreignKey) !== String(foreignKey),
  );
  const draft = { ...child, record, omitted, references, key: table.keyOf(record) };
  const isSameToRules = foreignKey.idIn(child.record) === key || foreignKey.fields.every(isHiddenField);
  if (isSameToRules || !mayHaveRules(table, child)) return draft;
  const revision = { record, differing: new Set(foreignKey.fields), relations: {} };
  const revised = revise(table, { ...draft, record: child.record }, revision);
  if (placeholders.length === 0) return revised;
  // A value that holds a placeholder needs no lock. The real key is locked and checked once the owner has been written.
  const isReal = (name: string): boolean => !placeholders.some((made) => name.includes(scalarKey(made)));
  const rules = revised.rules.map((rule) => ({ ...rule, locks: rule.locks?.filter(isReal) }));
  return { ...draft, entity: revised.entity, rules };
}

let placeholderCount = 0;

/** Returns a value that no row has. It stands in for the key that a new owner will get, until that owner is written. */
function placeholderFor(column: Column | undefined): Scalar {
  const serial = String(++placeholderCount % 1e12).padStart(12, '0');
  const type = column?.type;
  if (column?.isObjectId) return serial.padStart(24, '0');
  if (type === 'text' || type === 'uuid') return `00000000-0000-0000-0000-${serial}`;
  if (type === 'datetime' || type === 'date') {
    const early = new Date(TIME_RANGE[0] + (placeholderCount % 100_000) * 86_400_000);
    return type === 'date' ? early.toISOString().slice(0, 10) : early;
  }
  if (type === 'decimal') return decimalText(`-9${serial}`, column?.scale, false) ?? serial;
  return type === 'bigint' ? BIGINT_RANGE[0] + BigInt(serial) : Number.MIN_SAFE_INTEGER + Number(serial);
}
