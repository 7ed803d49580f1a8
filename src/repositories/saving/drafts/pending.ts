import { pathsIn } from '../../../entities/key-terms.js';
import type { Expression, Path } from '../../../rules/expression/expression.js';
import { pathsOf } from '../../../rules/expression/fields-read.js';
import { someNode } from '../../../rules/expression/nodes.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { Mapping } from '../../mapping/mapping.js';
import { relationAt } from '../../mapping/table-shape.js';
import { needsStored, readsStored } from './invariants.js';
import type { Branch } from './unique-rules.js';

/** The rules of an entity that can be judged only once stored rows have been read, and the paths that they read. */
export interface Pending {
  readonly invariants: readonly Expression[];
  readonly uniqueness: readonly Branch[];
  readonly paths: readonly Path[];
}

/** Picks the invariants that must wait. `held` has the entity's relations, by field name. */
export function pendingInvariants(
  all: readonly Expression[],
  mapping: Mapping,
  entity: Fields,
  held: Fields,
): Expression[] {
  return all.filter((rule) => needsStored(mapping, rule, entity, held));
}

/** Picks the branches with a key that reads into another table. Planning fills in the entity's own columns anyway. */
export function pendingUniqueness(
  all: readonly Branch[],
  mapping: Mapping,
  entity: Fields,
  held: Fields,
): Branch[] {
  const isInOtherTable = (path: Path): boolean => {
    const [relation, steps] = relationAt(mapping, path);
    const isForeignKey = relation?.isReference && relation.joinKeys[1].has(path.slice(steps).join('.'));
    return (
      relation !== undefined &&
      !(isForeignKey && held[relation.field] !== undefined) &&
      readsStored(mapping, path, entity, held)
    );
  };
  return mapping.relations.size === 0 ? [] : all.filter(({ rule }) => keyPathsIn(rule).some(isInOtherTable));
}

export function toPending(
  invariants: readonly Expression[],
  uniqueness: readonly Branch[],
): Pending | undefined {
  if (invariants.length + uniqueness.length === 0) return undefined;
  const paths = [
    ...invariants.flatMap((rule) => pathsOf(rule)),
    ...uniqueness.flatMap(({ rule }) => keyPathsIn(rule)),
  ];
  return { invariants, uniqueness, paths };
}

function keyPathsIn(rule: Expression): Path[] {
  const paths: Path[] = [];
  someNode(rule, (node) => {
    if (node.kind === 'unique')
      paths.push(...(node.terms?.flatMap(pathsIn) ?? node.paths), ...(node.among ? pathsOf(node.among) : []));
    return false;
  });
  return paths;
}
