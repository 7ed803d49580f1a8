import { declared } from '../entity/declarations.js';
import { type Violation, violationsOf } from '../evaluation/violations.js';
import { InvalidArgumentError } from '../expression/errors.js';
import type { Expression } from '../expression/expression.js';
import { type Fields, isObject, isPlainObject, kindOf } from '../expression/objects.js';
import { isAbsent } from '../expression/paths.js';
import { misfit } from '../mapping/column-values.js';
import { copyFields } from '../mapping/copy.js';
import { MappingError } from '../mapping/errors.js';
import type { Mapping, Relation } from '../mapping/mapping.js';
import { columnViolation, withFields } from '../mapping/records.js';
import { isHidden } from '../mapping/source.js';
import { fieldIs, type Table } from '../querying/table.js';
import { requireSpecification } from '../specification/brand.js';
import { type UniqueRule, uniqueRules } from './unique-rules.js';

/** All that a save needs of an entity, taken before the first await so that later changes cannot reach it. */
export interface Draft {
  readonly entity: Fields;
  readonly record: Fields;
  /** Where the entity stands in the root, such as `lines.2`. Empty for the root. */
  readonly place: string;
  /** Whether the key is the entity's own, and so may be stored already. */
  readonly mayExist: boolean;
  /** Failed invariants and values that fit no column, the children's included. */
  readonly violations: readonly Violation[];
  readonly rules: readonly UniqueRule[];
  /** By relation. A list that is `undefined` on the entity has no entry, and its rows are left alone. */
  readonly children: ReadonlyMap<Relation, readonly Draft[]>;
  /** For a child: matches the rows of its owner. */
  readonly owner?: Expression;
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

  const own = [...misfits, ...tolerating(misfits, () => failedInvariants(entity, mapping))];
  const violations = own.map((violation) => placed(violation, place));
  const children = new Map<Relation, Draft[]>();
  for (const [relation, childTable] of table.owned) {
    const list = entity[relation.field];
    if (list === undefined) continue;
    if (list !== null && !(Array.isArray(list) && list.every(isObject))) {
      violations.push(placed(columnViolation(relation.field, 'must be a list of entities'), place));
      continue;
    }
    const drafts = (list ?? []).map((child, index) =>
      toDraft(childTable, child, childPlace(place, relation.field, index)),
    );
    for (const draft of drafts) violations.push(...draft.violations);
    children.set(relation, drafts);
  }

  const mayExist = table.keyOf(record) !== null;
  if (mayExist && !mapping.typed) requireKey(table.keyOf(record), mapping, `The key ${mapping.key}`);
  const rules = tolerating(violations, () => uniqueRules(entity, mapping));
  return { entity, record, place, mayExist, violations, rules, children };
}

/** Gives an entity that has no key the one that `newKey` makes. */
export function withNewKey(table: Table, draft: Draft): Fields {
  const { mapping } = table;
  if (draft.mayExist || !mapping.definition.newKey) return draft.record;
  const key = requireKey(mapping.definition.newKey(), mapping, 'The result of newKey()');
  return withFields(table.mapping, draft.record, { [mapping.key]: key });
}

/** A child once its owner's key is known. A mapped foreign key may be part of the child's own rules. */
export function adopt(table: Table, draft: Draft, { link }: Relation, ownerKey: unknown): Draft {
  const record = withFields(table.mapping, draft.record, { [link]: ownerKey });
  const owner = fieldIs(link, ownerKey);
  if (isHidden(link) || draft.record[link] === ownerKey) return { ...draft, record, owner };
  const related = table.related.map(([{ field }]) => [field, draft.entity[field]] as const);
  const entity = table.records.toEntity({
    ...copyFields(record, Object.keys(record)),
    ...Object.fromEntries(related),
  });
  const rules = tolerating(draft.violations, () => uniqueRules(entity, table.mapping));
  return { ...draft, entity, record, owner, rules };
}

export function childPlace(parent: string, field: string, index: number): string {
  return `${parent && `${parent}.`}${field}.${index}`;
}

/** A child's violation, as its root reports it. */
export function placed(violation: Violation, place: string): Violation {
  if (place === '') return violation;
  const fields = violation.fields.map((field) => `${place}.${field}`);
  return {
    ...violation,
    fields: fields.length > 0 ? fields : [place],
    message: `${place}: ${violation.message}`,
  };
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
function tolerating<Item>(known: readonly Violation[], build: () => Item[]): Item[] {
  try {
    return build();
  } catch (error) {
    if (known.length === 0) throw error;
    return [];
  }
}

function requireKey(key: unknown, mapping: Mapping, subject: string): unknown {
  const column = mapping.columns.get(mapping.key);
  const scalar = typeof key === 'string' || typeof key === 'bigint' || Number.isFinite(key);
  const anyScalar = scalar ? undefined : 'text, a number or a bigint';
  const wanted = column ? misfit(column, key) : anyScalar;
  if (wanted === undefined && !isAbsent(key)) return key;
  throw new MappingError(
    `${subject} of ${mapping.name} is ${kindOf(key)}. It must be ${wanted ?? 'present'}.`,
  );
}
