import { declared } from '../../../entities/declarations.js';
import type { Reason } from '../../../rules/evaluation/reasons.js';
import { toViolation, type Violation, violationsOf } from '../../../rules/evaluation/violations.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import type { Expression, Scalar } from '../../../rules/expression/expression.js';
import { isCollection } from '../../../rules/expression/lists.js';
import {
  type Fields,
  isObject,
  isPlainObject,
  isPromise,
  setField,
} from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { requireSpecification } from '../../../rules/specification/brand.js';
import { MappingError } from '../../mapping/errors.js';
import type { Id } from '../../mapping/key.js';
import type { Mapping, Relation } from '../../mapping/mapping.js';
import { columnViolation, type Reading, targetId } from '../../mapping/records/reading.js';
import type { Table } from '../../table.js';
import { agreesOnSharedParts, requireKey } from './keys.js';
import { type UniqueRule, uniqueRules } from './unique-rules.js';

/** All that a save needs of an entity, taken before the first await so that later changes cannot reach it. */
export interface Draft extends Reading {
  /** For the messages of violations. */
  readonly entity: Fields;
  /** The entity's relations, and its own fields that no column holds. */
  readonly unmapped: Fields;
  /** Where the entity stands in the root, such as `lines.2`. Empty for the root. */
  readonly place: string;
  /** `null` until the store or `newKey` gives it one. */
  readonly key: Scalar | null;
  /** Values that fit no column and failed invariants, without the children's. They do not say their place. */
  readonly violations: readonly Violation[];
  /** Those that have been asked, one for each `and` part. */
  readonly invariants: readonly Expression[];
  readonly rules: readonly UniqueRule[];
  /** By relation. A list that is `undefined` on the entity has no entry, and its rows are left alone. */
  readonly children: ReadonlyMap<Relation, readonly Draft[]>;
  /** Likewise, the ids that each many-to-many relation lists. */
  readonly links: ReadonlyMap<Relation, readonly Id[]>;
}

export function requireEntity(entity: unknown, method: string): Fields {
  if (isObject(entity) && !Array.isArray(entity) && kindOf(entity) !== 'a promise') return entity;
  throw new InvalidArgumentError(`${method}() needs an entity, but got ${kindOf(entity)}. Pass one object.`);
}

export function toDraft(table: Table, given: Fields, place = '', owners: readonly Fields[] = []): Draft {
  const { mapping } = table;
  if (owners.includes(given))
    throw new InvalidArgumentError(`The entity at ${place} owns itself. Take it out of that list.`);
  let reading = table.records.read(given);
  const entity = reading.violations.length === 0 ? withClass(given, mapping) : given;
  if (entity !== given && !mapping.typed) reading = table.records.read(entity);
  const { record, misfits, respelt, omitted, references } = reading;
  const key = table.keyOf(record);
  if (key !== null && !mapping.typed)
    requireKey(
      mapping.key.paths.map((path) => readPath(record, path)),
      mapping,
      `The key ${String(mapping.key)}`,
    );

  const violations = [...reading.violations];
  const invariants = unlessInvalid(violations.length > 0, () => {
    const parts = declaredInvariants(entity, mapping);
    for (const part of parts) violations.push(...violationsOf(part, entity));
    return parts;
  });
  const children = new Map<Relation, Draft[]>();
  const links = new Map<Relation, Id[]>();
  for (const [relation, target] of table.related) {
    const { field } = relation;
    if (!(relation.isOwned || relation.links) || entity[field] === undefined) continue;
    const listed = entity[field] ?? [];
    const list = isCollection(listed) ? [...listed] : undefined;
    if (!list?.every(isObject)) {
      violations.push(columnViolation(field, 'must be a list of entities'));
    } else if (relation.isOwned) {
      const inside = [...owners, given];
      children.set(
        relation,
        list.map((child, index) => toDraft(target, child, childPlace(place, field, index), inside)),
      );
    } else {
      const ids = list.map((other) => targetId(relation, other, target.mapping.key));
      violations.push(...(ids.find((id): id is Violation[] => Array.isArray(id)) ?? []));
      if (ids.some((id) => !Array.isArray(id) && !agreesOnSharedParts(relation, mapping.key.of(record), id)))
        violations.push(
          columnViolation(
            field,
            'must list entities that agree with this one where their keys share a column',
          ),
        );
      links.set(
        relation,
        ids.filter((id): id is Id => !Array.isArray(id)),
      );
    }
  }
  const isInvalid =
    violations.length > 0 || descendantsOf({ children }).some((child) => child.violations.length > 0);
  const rules = unlessInvalid(isInvalid, () => uniqueRules(entity, mapping));
  const unmapped = unmappedFields(table, entity, record);
  return {
    entity,
    unmapped,
    record,
    misfits,
    respelt,
    omitted,
    references,
    place,
    key,
    violations,
    invariants,
    rules,
    children,
    links,
  };
}

/** A draft of an entity that could not be read. */
export function refusedDraft(entity: Fields, violations: readonly Violation[]): Draft {
  const nothing = {
    misfits: [],
    respelt: [],
    omitted: [],
    references: [],
    invariants: [],
    rules: [],
    children: new Map(),
    links: new Map(),
  };
  return { ...nothing, entity, unmapped: {}, record: {}, place: '', key: null, violations };
}

function unmappedFields({ mapping, related }: Table, entity: Fields, record: Fields): Fields {
  const unmapped: Fields = {};
  if (mapping.typed)
    for (const name of Object.keys(entity))
      if (!Object.hasOwn(record, name)) setField(unmapped, name, entity[name]);
  // Reading a lazy relation of an ORM would load it.
  for (const [{ field }] of related)
    if (!mapping.restore || Object.hasOwn(entity, field)) setField(unmapped, field, entity[field]);
  return unmapped;
}

/** Depth first, which is the order in which violations are reported. */
export function descendantsOf({ children }: Pick<Draft, 'children'>): Draft[] {
  if (children.size === 0) return [];
  return [...children.values()].flat().flatMap((child) => [child, ...descendantsOf(child)]);
}

/** Whether it is refused whatever is stored. A value that fits no column passes if its row holds it already. */
export function isSurelyInvalid(root: Draft): boolean {
  const all = [root, ...descendantsOf(root)];
  return (
    all.some(({ violations }) => violations.length > 0) &&
    !all.some(({ key, misfits }) => key !== null && misfits.length > 0)
  );
}

export function violationsIn(root: Draft): Violation[] {
  return [root, ...descendantsOf(root)].flatMap(({ violations, place }) => placed(violations, place));
}

export function childPlace(parent: string, field: string, index: number): string {
  return `${parent && `${parent}.`}${field}.${index}`;
}

/** A child's violations, as its root reports them. */
export function placed(violations: readonly Violation[], place: string): readonly Violation[] {
  if (place === '') return violations;
  return violations.map((violation) => {
    const fields = violation.fields.map((field) => `${place}.${field}`);
    const message = `${place}: ${violation.message}`;
    const reasons = violation.reasons?.map((reason) => placedReason(reason, place)) ?? [];
    return toViolation({ ...violation, fields: fields.length > 0 ? fields : [place], message }, reasons);
  });
}

function placedReason(reason: Reason, place: string): Reason {
  const { field, otherField, conditions } = reason;
  return {
    ...reason,
    field: field ? `${place}.${field}` : place,
    ...(otherField !== undefined && { otherField: `${place}.${otherField}` }),
    ...(conditions && { conditions: conditions.map((inner) => placedReason(inner, place)) }),
  };
}

/** A spread copy of an entity has lost its class, and its rules with it. `create` gives them back. */
export function withClass(entity: Fields, { definition, restore }: Mapping): Fields {
  if (!(definition.create ?? restore) || !isPlainObject(entity)) return entity;
  const created = definition.create ? definition.create({ ...entity }) : restore?.(entity, undefined);
  if (isPromise(created))
    throw new MappingError(`create() of ${definition.name} returned a promise. Return the entity itself.`);
  const gainsRules =
    isObject(created) && (!isPlainObject(created) || 'uniqueness' in created || 'invariants' in created);
  return gainsRules ? created : entity;
}

export function declaredInvariants(entity: Fields, { definition, name }: Mapping): Expression[] {
  const own = declared(entity, 'invariants');
  const added =
    definition.invariants && requireSpecification(definition.invariants(entity), `invariants() of ${name}`);
  const parts: Expression[] = [];
  for (const rule of [own?.expression, added?.expression]) {
    if (rule) for (const part of rule.kind === 'and' ? rule.operands : [rule]) parts.push(part);
  }
  return parts;
}

/** Rules may fail to build from values already known to be bad, such as NaN. Those values are what to report. */
export function unlessInvalid<Item>(isInvalid: boolean, build: () => Item[]): Item[] {
  try {
    return build();
  } catch (error) {
    if (!isInvalid) throw error;
    return [];
  }
}
