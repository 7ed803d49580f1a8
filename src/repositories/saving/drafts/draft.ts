import type { Reason } from '../../../rules/evaluation/reasons.js';
import { toViolation, type Violation } from '../../../rules/evaluation/violations.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import type { Expression } from '../../../rules/expression/expression.js';
import { isCollection } from '../../../rules/expression/lists.js';
import { type Fields, isObject, isPromise } from '../../../rules/expression/objects.js';
import { sameAsLoaded } from '../../mapping/column-values.js';
import type { Entity } from '../../mapping/forms.js';
import type { Id } from '../../mapping/key.js';
import type { LinkTable, Mapping, Relation } from '../../mapping/mapping.js';
import { columnViolation, emptyReading, keyOfTarget, type Reading } from '../../mapping/records/reading.js';
import type { Table } from '../../table.js';
import { declaredInvariants, violationsAsQueried } from './invariants.js';
import { requireKey } from './keys.js';
import { type Pending, pendingInvariants, pendingUniqueness, toPending } from './pending.js';
import {
  declaredUniqueness,
  domainRules,
  type DomainRules,
  type UniqueRule,
  uniqueRules,
} from './unique-rules.js';

/** A snapshot of one entity for a save: its record, its children, the result of its invariants, and its uniqueness rules. */
export interface Draft extends Readonly<Reading> {
  /** The entity itself is kept for its class, and for the messages of violations. */
  readonly entity: Entity;
  /** The entity's relations, and those of its own fields that no column holds. */
  readonly unmapped: Fields;
  /** The path from the root to this entity, such as `lines.2`. It is empty for the root. */
  readonly place: string;
  /** The key is null until the store or `newKey` makes one. */
  readonly key: Id | null;
  /** The invariants that have been evaluated, split at `and`. Those that failed have added to `violations`. */
  readonly invariants: readonly Expression[];
  readonly rules: readonly UniqueRule[];
  /** The rules that are in neither of those lists yet, since they read what only the store knows. Planning judges them. */
  readonly pending: Pending | undefined;
  readonly domain: DomainRules | undefined;
  /** The drafts of each owned list. A list that is `undefined` in the entity has no entry, and its rows are left alone. */
  readonly children: ReadonlyMap<Relation, readonly Draft[]>;
  /** The keys that each many-to-many list names. A list that is `undefined` has no entry here either. */
  readonly links: ReadonlyMap<Relation, readonly (Id | null)[]>;
}

export function requireEntity(entity: unknown, method: string): Entity {
  if (isObject(entity) && !Array.isArray(entity) && !isPromise(entity)) return entity;
  throw new InvalidArgumentError(`${method}() needs an entity, but got ${kindOf(entity)}. Pass one object.`);
}

/** Reads an entity and the children that it owns, and evaluates their invariants. `owners` are the entities above it. */
export function toDraft(table: Table, given: Entity, place = '', owners: readonly Entity[] = []): Draft {
  const { mapping, records } = table;
  if (owners.includes(given))
    throw new InvalidArgumentError(`The entity at ${place} owns itself. Take it out of that list.`);
  let reading = records.read(given);
  const entity = reading.violations.length === 0 ? records.withClass(given) : given;
  if (entity !== given && !mapping.hasColumns) reading = records.read(entity);
  const { record, violations } = reading;
  const key = table.keyOf(record);
  if (key !== null && !mapping.hasColumns)
    requireKey(mapping.key.valuesIn(record), mapping, `The key ${String(mapping.key)}`);

  const unmapped = records.unmappedFields(entity, record);
  const domain = domainRules.get(given);
  let waiting: Expression[] = [];
  if (domain) violations.push(...domain.violations);
  const invariants = ignoringErrorsIf(violations.length > (domain?.violations.length ?? 0), () => {
    const all = [...declaredInvariants(entity, mapping), ...(domain?.invariants ?? [])];
    waiting = pendingInvariants(all, mapping, entity, unmapped);
    const parts = all.filter((part) => !waiting.includes(part));
    for (const part of parts) violations.push(...violationsAsQueried(part, entity, mapping));
    return parts;
  });
  const children = new Map<Relation, Draft[]>();
  const links = new Map<Relation, Id[]>();
  for (const [relation, target] of table.related) {
    const { field, isOwned, linkTable } = relation;
    if (!(isOwned || linkTable) || entity[field] === undefined) continue;
    const listed = entity[field] ?? [];
    const list = isCollection(listed) ? [...listed] : undefined;
    const draftChild = (child: Entity, at: number): Draft =>
      toDraft(target, child, childPlace(place, field, at), [...owners, given]);
    if (!list?.every(isObject)) violations.push(columnViolation(field, 'must be a list of entities'));
    else if (linkTable) links.set(relation, linkedKeys(relation, linkTable, key, list, violations));
    else children.set(relation, list.map(draftChild));
  }
  const isInvalid = withDescendants({ violations, children }).some((each) => each.violations.length > 0);
  const { rules, pending } = rulesOf(mapping, { entity, unmapped, domain }, waiting, isInvalid);
  const more = { entity, unmapped, place, key, invariants, rules, pending, domain, children, links };
  return Object.assign(reading, more);
}

/** Builds an entity's uniqueness rules, and puts those that must wait for stored rows beside the invariants that must. */
export function rulesOf(
  mapping: Mapping,
  { entity, unmapped, domain }: Pick<Draft, 'entity' | 'unmapped' | 'domain'>,
  waiting: readonly Expression[],
  isInvalid: boolean,
): Pick<Draft, 'rules' | 'pending'> {
  const all = ignoringErrorsIf(isInvalid, () => declaredUniqueness(entity, mapping, domain));
  const later = pendingUniqueness(all, mapping, entity, unmapped);
  const now = later.length > 0 ? all.filter((branch) => !later.includes(branch)) : all;
  return {
    rules: ignoringErrorsIf(isInvalid, () => uniqueRules(now, entity, mapping)),
    pending: toPending(waiting, later),
  };
}

/** Returns the keys of the entities in a many-to-many list, and adds to `violations` what is wrong with the list. */
function linkedKeys(
  relation: Relation,
  linkTable: LinkTable,
  owner: Id | null,
  list: Entity[],
  violations: Violation[],
): Id[] {
  const results = list.map((other) => keyOfTarget(relation, other));
  violations.push(...(results.find((result) => Array.isArray(result)) ?? []));
  const keys = results.flatMap((result) => (Array.isArray(result) ? [] : [result]));
  // The two foreign keys of a link may share a column, such as a tenant, and must then have the same value for it.
  const near = linkTable.ownerKey.fieldsOf(owner);
  const disagrees = (target: Id): boolean =>
    Object.entries(linkTable.toTarget.foreignKey.fieldsOf(target)).some(
      ([name, value]) => name in near && !sameAsLoaded(near[name], value),
    );
  const problem = 'must list entities that agree with this one where their keys share a column';
  if (owner !== null && keys.some(disagrees)) violations.push(columnViolation(relation.field, problem));
  return keys;
}

/** Returns a draft that has nothing but violations, for an entity that could not be read. */
export function refusedDraft(entity: Entity, violations: Violation[]): Draft {
  const lists = { invariants: [], rules: [], children: new Map(), links: new Map() };
  return {
    ...emptyReading(),
    ...lists,
    pending: undefined,
    domain: undefined,
    entity,
    violations,
    unmapped: {},
    place: '',
    key: null,
  };
}

/** Lists a draft and all that it owns, depth first, which is the order in which violations are reported. */
export function withDescendants<Root extends Pick<Draft, 'children'>>(root: Root): (Root | Draft)[] {
  return root.children.size === 0
    ? [root]
    : [root, ...[...root.children.values()].flat().flatMap(withDescendants)];
}

/**
 * Tells whether a draft's refusal is known in full without the store. An invalid value is allowed if the stored row already
 * has it, and a pending invariant may add a violation.
 */
export function isSurelyInvalid(root: Draft): boolean {
  const all = withDescendants(root);
  const dependsOnStore = all.some(
    ({ key, invalidValues, pending }) =>
      (key !== null && invalidValues.length > 0) || pending?.invariants.length,
  );
  return !dependsOnStore && all.some(({ violations }) => violations.length > 0);
}

export function violationsIn(root: Draft): Violation[] {
  return withDescendants(root).flatMap(({ violations, place }) => placed(violations, place));
}

export function childPlace(parent: string, field: string, index: number): string {
  return `${parent && `${parent}.`}${field}.${index}`;
}

/** Puts a child's place in front of the fields and messages of its violations, as its root reports them. */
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

/** Building a rule from an invalid value such as NaN may throw. The caller then needs to hear of the value instead. */
export function ignoringErrorsIf<Item>(isInvalid: boolean, build: () => Item[]): Item[] {
  try {
    return build();
  } catch (error) {
    if (!isInvalid) throw error;
    return [];
  }
}
