import { declared } from '../entity/declarations.js';
import { type Violation, violationsOf } from '../evaluation/violations.js';
import { InvalidArgumentError } from '../expression/errors.js';
import type { Scalar } from '../expression/expression.js';
import { type Fields, isObject, isPlainObject, kindOf } from '../expression/objects.js';
import { isAbsent } from '../expression/paths.js';
import { scalarKey } from '../expression/scalars.js';
import { BIGINT_RANGE, misfit } from '../mapping/column-values.js';
import { copyFields } from '../mapping/copy.js';
import { MappingError } from '../mapping/errors.js';
import type { Mapping, Relation } from '../mapping/mapping.js';
import { columnViolation, withFields } from '../mapping/records.js';
import { isHidden } from '../mapping/source.js';
import type { Table } from '../querying/table.js';
import { requireSpecification } from '../specification/brand.js';
import { type UniqueRule, uniqueRules } from './unique-rules.js';

/** All that a save needs of an entity, taken before the first await so that later changes cannot reach it. */
export interface Draft {
  readonly entity: Fields;
  readonly record: Fields;
  /** Where the entity stands in the root, such as `lines.2`. Empty for the root. */
  readonly place: string;
  /** `null` until the store or `newKey` gives it one. */
  readonly key: Scalar | null;
  /** Failed invariants and values that fit no column, the children's included. */
  readonly violations: readonly Violation[];
  readonly rules: readonly UniqueRule[];
  /** By relation. A list that is `undefined` on the entity has no entry, and its rows are left alone. */
  readonly children: ReadonlyMap<Relation, readonly Draft[]>;
}

export function requireEntity(entity: unknown, method: string): Fields {
  if (isObject(entity) && !Array.isArray(entity) && kindOf(entity) !== 'a promise') return entity;
  throw new InvalidArgumentError(`${method}() needs an entity, but got ${kindOf(entity)}. Pass one object.`);
}

export function toDraft(table: Table, given: Fields, place = ''): Draft {
  const { mapping } = table;
  const misfits: Violation[] = [];
  let record = table.records.fromEntity(given, misfits);
  const entity = misfits.length === 0 ? withClass(given, mapping) : given;
  if (entity !== given && !mapping.typed) record = table.records.fromEntity(entity, misfits);

  const own = [...misfits, ...unlessBadValues(misfits, () => failedInvariants(entity, mapping))];
  const violations = own.map((violation) => placed(violation, place));
  const key = table.keyOf(record);
  if (key !== null && !mapping.typed) requireKey(key, mapping, `The key ${mapping.key}`);
  const children = new Map<Relation, Draft[]>();
  for (const [relation, childTable] of table.owned) {
    const list = entity[relation.field];
    if (list === undefined) continue;
    if (list !== null && !(Array.isArray(list) && list.every(isObject))) {
      violations.push(placed(columnViolation(relation.field, 'must be a list of entities'), place));
      continue;
    }
    const ownerKey = key ?? placeholderKey(mapping);
    const drafts = (list ?? [])
      .map((child, index) => toDraft(childTable, child, childPlace(place, relation.field, index)))
      .map((draft) => adopt(childTable, draft, relation.link, ownerKey));
    for (const draft of drafts) violations.push(...draft.violations);
    children.set(relation, key === null ? drafts.map((draft) => withoutLocksOn(ownerKey, draft)) : drafts);
  }

  const rules = unlessBadValues(violations, () => uniqueRules(entity, mapping));
  return { entity, record, place, key, violations, rules, children };
}

let placeholders = 0;

/** Stands in for the key that a new owner will get, so that keys of its children can include it. */
function placeholderKey({ columns, key }: Mapping): Scalar {
  const serial = String(++placeholders % 1e12).padStart(12, '0');
  const type = columns.get(key)?.type;
  if (type === 'text' || type === 'uuid') return `00000000-0000-0000-0000-${serial}`;
  return type === 'bigint' ? BIGINT_RANGE[0] + BigInt(serial) : Number.MIN_SAFE_INTEGER + Number(serial);
}

/** Nobody else can claim a value that holds a placeholder. The real one is locked once the owner has its key. */
function withoutLocksOn(placeholder: Scalar, draft: Draft): Draft {
  const isReal = (name: string): boolean => !name.includes(scalarKey(placeholder));
  return { ...draft, rules: draft.rules.map((rule) => ({ ...rule, locks: rule.locks?.filter(isReal) })) };
}

/** A child with its owner's key. A mapped foreign key may be part of the child's own rules. */
export function adopt(table: Table, draft: Draft, link: string, ownerKey: unknown): Draft {
  if (draft.record[link] === ownerKey) return draft;
  const record = withFields(table.mapping, draft.record, { [link]: ownerKey });
  if (isHidden(link)) return { ...draft, record };
  const entity = table.records.toEntity(withRelations(table, draft, copyFields(record, Object.keys(record))));
  const rules = unlessBadValues(draft.violations, () => uniqueRules(entity, table.mapping));
  return { ...draft, entity, record, rules };
}

/** A record with the references and children that the caller gave. */
export function withRelations({ related }: Table, { entity }: Draft, record: Fields): Fields {
  if (related.length === 0) return record;
  return { ...record, ...Object.fromEntries(related.map(([{ field }]) => [field, entity[field]])) };
}

/** A draft and all that it owns, in the order in which their violations are reported. */
export function withDescendants(draft: Draft): Draft[] {
  return [draft, ...[...draft.children.values()].flat().flatMap(withDescendants)];
}

export function childPlace(parent: string, field: string, index: number): string {
  return `${parent && `${parent}.`}${field}.${index}`;
}

/** A child's violation, as its root reports it. */
export function placed(violation: Violation, place: string): Violation {
  if (place === '') return violation;
  const fields = violation.fields.map((field) => `${place}.${field}`);
  const message = `${place}: ${violation.message}`;
  return { ...violation, fields: fields.length > 0 ? fields : [place], message };
}

/** A spread copy of an entity has lost its class, and its rules with it. `create` gives them back. */
export function withClass(entity: Fields, { definition }: Mapping): Fields {
  if (!definition.create || !isPlainObject(entity)) return entity;
  const created = definition.create({ ...entity });
  const gainsRules =
    isObject(created) && (!isPlainObject(created) || 'uniqueness' in created || 'invariants' in created);
  return gainsRules ? created : entity;
}

function failedInvariants(entity: Fields, { definition, name }: Mapping): Violation[] {
  const own = declared(entity, 'invariants');
  const added =
    definition.invariants && requireSpecification(definition.invariants(entity), `invariants() of ${name}`);
  return [own, added].flatMap((rule) => (rule ? violationsOf(rule.expression, entity) : []));
}

/** Rules may fail to build from values already known to be bad, such as NaN. Those values are what to report. */
function unlessBadValues<Item>(known: readonly Violation[], build: () => Item[]): Item[] {
  try {
    return build();
  } catch (error) {
    if (known.length === 0) throw error;
    return [];
  }
}

export function requireKey(key: unknown, mapping: Mapping, subject: string): unknown {
  const column = mapping.columns.get(mapping.key);
  const scalar = typeof key === 'string' || typeof key === 'bigint' || Number.isFinite(key);
  const anyScalar = scalar ? undefined : 'text, a number or a bigint';
  const wanted = column ? misfit(column, key) : anyScalar;
  if (wanted === undefined && !isAbsent(key)) return key;
  throw new MappingError(
    `${subject} of ${mapping.name} is ${kindOf(key)}. It must be ${wanted ?? 'present'}.`,
  );
}
