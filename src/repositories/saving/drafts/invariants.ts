import { declaredRule } from '../../../entities/declarations.js';
import { type Violation, violationsOf } from '../../../rules/evaluation/violations.js';
import type { Expression, Path } from '../../../rules/expression/expression.js';
import { pathsOf } from '../../../rules/expression/fields-read.js';
import { conjunctsOf, someNode } from '../../../rules/expression/nodes.js';
import { type Fields, isObject, isPromise } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { itemsOf } from '../../../rules/expression/lists.js';
import { requireSpecification } from '../../../rules/specification/brand.js';
import type { Entity } from '../../mapping/forms.js';
import type { Mapping, Relation } from '../../mapping/mapping.js';
import { relationAt } from '../../mapping/table-shape.js';
import { comparingByValue } from '../../querying/by-value.js';

/** Returns the invariants of the entity's class and of the definition, split at `and`. */
export function declaredInvariants(entity: Entity, { definition, name }: Mapping): Expression[] {
  const own = declaredRule(entity, 'invariants');
  const added =
    definition.invariants && requireSpecification(definition.invariants(entity), `invariants() of ${name}`);
  return [...(own ? conjunctsOf(own.expression) : []), ...(added ? conjunctsOf(added.expression) : [])];
}

/** Judges an invariant as the store's queries would. If both ways fail, the violations are those of the rule as written. */
export function violationsAsQueried(rule: Expression, entity: unknown, mapping: Mapping): Violation[] {
  const asQueried = mapping.hasColumns ? comparingByValue(rule, mapping) : rule;
  const violations = violationsOf(asQueried, entity);
  const asWritten = violations.length > 0 && asQueried !== rule ? violationsOf(rule, entity) : [];
  return asWritten.length > 0 ? asWritten : violations;
}

/** JavaScript code that gets the whole entity may read any of its fields. */
export function seesWholeEntity(rule: Expression): boolean {
  return someNode(
    rule,
    (node) => node.kind === 'predicate' || (node.kind === 'satisfies' && node.path.length === 0),
  );
}

/**
 * Tells whether a path leads to something that the entity cannot vouch for: the fields of a row that it only refers to,
 * or a relation or column that it has left as stored. `held` has the entity's relations, by field name.
 */
export function readsStored(mapping: Mapping, path: Path, entity: Fields, held: Fields = entity): boolean {
  const [relation, steps] = relationAt(mapping, path);
  const mayBeStored = (): boolean =>
    !mapping.key.valuesIn(entity).some((part) => part === undefined || part === null);
  if (!relation)
    return (
      Boolean(mapping.columns.get(path.join('.'))?.generated) &&
      readPath(entity, path) === undefined &&
      mayBeStored()
    );
  const [value, rest] = [held[relation.field], path.slice(steps)];
  if (value === undefined) return relation.isReference || mayBeStored();
  if (isPromise(value)) return true;
  if (value === null || rest.length === 0) return false;
  if (onlyRefers(relation)) return !relation.target.key.has(rest.join('.'));
  const items = relation.kind === 'many' ? (itemsOf(value, path) ?? []) : [value];
  return items.some((item) => isObject(item) && readsStored(relation.target, rest, item));
}

/** Tells whether a save stores only the keys of what an entity holds in a relation. */
export function onlyRefers({ isReference, linkTable, storeSaves }: Relation): boolean {
  return storeSaves ? storeSaves === 'links' : isReference || linkTable !== undefined;
}

/** Tells whether an invariant must wait until the stored rows have been read. */
export function needsStored(mapping: Mapping, rule: Expression, entity: Fields, held?: Fields): boolean {
  return pathsOf(rule).some((path) => readsStored(mapping, path, entity, held)) && !seesWholeEntity(rule);
}
