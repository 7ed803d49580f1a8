// What is checked is what is stored. Where that differs from what was given, the entity is built anew and asked again.
import { type Violation, violationsOf } from '../../../rules/evaluation/violations.js';
import type { Expression } from '../../../rules/expression/expression.js';
import { isCollection } from '../../../rules/expression/lists.js';
import { someNode } from '../../../rules/expression/nodes.js';
import { type Fields, setField } from '../../../rules/expression/objects.js';
import { fieldsOf } from '../../../rules/expression/paths.js';
import { sameExpression, sameValue } from '../../../rules/specification/fingerprint.js';
import { putField } from '../../mapping/copy.js';
import { attach } from '../../querying/relations.js';
import type { Table } from '../../table.js';
import { declaredInvariants, type Draft, unlessInvalid } from './draft.js';
import { uniqueRules } from './unique-rules.js';

export interface Revision {
  readonly record: Fields;
  /** The columns and relations in which it differs from the draft. */
  readonly differing: ReadonlySet<string>;
  /** The values of the relations that differ, as far as they are known. */
  readonly relations: Fields;
  /** An ORM's entity that has a narrower class than the draft's. */
  readonly like?: Fields | undefined;
}

/** `create` may pick a class that has rules, whatever the entity's own class has. */
export function mayHaveRules(
  { mapping: { definition } }: Table,
  { entity }: Draft,
  record = entity,
): boolean {
  const sources = [
    definition.create,
    definition.invariants,
    definition.uniqueness,
    entity.invariants,
    entity.uniqueness,
    record.invariants,
    record.uniqueness,
  ];
  return sources.some((source) => typeof source === 'function');
}

/**
 * Whether a rule may read one of these fields. Code, and a field that no column holds, may read any. Where whole
 * objects are stored, the fields of `record` count as columns.
 */
export function mayRead(
  { mapping }: Table,
  rule: Expression,
  fields: ReadonlySet<string>,
  record: Fields = {},
): boolean {
  const isMapped = (name: string): boolean =>
    mapping.columns.has(name) ||
    mapping.relations.has(firstStep(name)) ||
    (!mapping.typed && Object.hasOwn(record, firstStep(name)));
  return (
    fieldsOf(rule).some((name) => fields.has(name) || fields.has(firstStep(name)) || !isMapped(name)) ||
    someNode(
      rule,
      (node) => node.kind === 'predicate' || (node.kind === 'satisfies' && node.path.length === 0),
    )
  );
}

export function firstStep(field: string): string {
  return field.replace(/\..*/s, '');
}

/** Loads the relations that differ and are not known yet, with one query for each. */
export async function loadDiffering(table: Table, revisions: readonly Revision[]): Promise<void> {
  for (const [relation] of table.related) {
    const { field } = relation;
    const needing = revisions.filter(
      ({ differing, relations }) => differing.has(field) && !(field in relations),
    );
    const records = needing.map(({ record }) => ({ ...record }));
    if (records.length > 0) await attach(table, records, relation);
    needing.forEach(({ relations }, index) => setField(relations, field, records[index]?.[field]));
  }
}

/** The draft of the entity as it is stored. Only invariants whose answer may have changed are asked again. */
export function revise(
  table: Table,
  draft: Draft,
  { record, differing, relations, like = draft.entity }: Revision,
): Draft {
  const { mapping } = table;
  const isInvalid = draft.violations.length > 0;
  const [entity] = unlessInvalid(isInvalid, () => [
    rebuilt(table, record, { ...draft.unmapped, ...relations }, like),
  ]);
  if (!entity) return { ...draft, record };
  const given = once(
    () => unlessInvalid(true, () => [rebuilt(table, draft.record, draft.unmapped, draft.entity)])[0],
  );
  restoreUnmapped(table, draft, entity, given);

  const invariants = unlessInvalid(isInvalid, () => declaredInvariants(entity, mapping));
  const wasAsked = (part: Expression): boolean =>
    draft.invariants.some((asked) => sameExpression(asked, part));
  const open = invariants.filter((part) => mayRead(table, part, differing) || !wasAsked(part));
  let failed = isInvalid ? [] : open.flatMap((part) => violationsOf(part, entity));
  // The given entity passed. What its own rebuilt copy fails is down to state that `create` cannot restore.
  const copy = failed.length > 0 && draft.misfits.length === 0 && mapping.typed ? given() : undefined;
  if (copy) {
    const lost = declaredInvariants(copy, mapping).flatMap((part) => violationsOf(part, copy));
    const isLost = ({ message, fields }: Violation): boolean =>
      !fields.some((field) => differing.has(field)) && lost.some((other) => other.message === message);
    failed = failed.filter((violation) => !isLost(violation));
  }
  const violations = [...draft.violations, ...failed];
  const rules = unlessInvalid(violations.length > 0, () => uniqueRules(entity, mapping));
  return {
    ...draft,
    entity,
    unmapped: { ...draft.unmapped, ...relations },
    record,
    violations,
    invariants,
    rules,
  };
}

export function rebuilt(
  { records, related, mapping }: Table,
  record: Fields,
  relations: Fields,
  like: Fields,
): Fields {
  const fields = records.copy(record);
  for (const [{ field }] of related) {
    const value = relations[field];
    if (value !== undefined || !mapping.restore)
      putField(fields, field, isCollection(value) ? [...value] : value);
  }
  return records.toEntity(mapping.restore?.(fields, like) ?? fields);
}

/**
 * Gives the rebuilt entity the fields that are not stored, such as a password's confirmation. One that `create`
 * derives from the columns keeps its new value.
 */
function restoreUnmapped(
  { mapping }: Table,
  { unmapped }: Draft,
  entity: Fields,
  given: () => Fields | undefined,
): void {
  for (const [name, value] of Object.entries(unmapped)) {
    if (mapping.relations.has(name) || typeof value === 'function' || entity[name] === value) continue;
    const copy = given();
    const isDerived = copy && !sameValue(copy[name], entity[name]);
    if (!isDerived)
      Reflect.defineProperty(entity, name, { value, enumerable: true, writable: true, configurable: true });
  }
}

function once<Value>(make: () => Value): () => Value {
  let made: { value: Value } | undefined;
  return () => (made ??= { value: make() }).value;
}
