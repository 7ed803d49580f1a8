import { ValidationError } from '../../entities/errors.js';
import { UnsupportedError } from '../../repositories/errors.js';
import type { Mapping, Relation } from '../../repositories/mapping/mapping.js';
import { columnViolation, keyOfTarget } from '../../repositories/mapping/records/reading.js';
import type { RowWrite } from './gateway.js';

// For an ORM that saves a many-to-many relation as links to add and to drop.

/** Returns the many-to-many relations for which the entity has a list. */
export function listedLinks({ relations }: Mapping, { unmapped }: RowWrite): Relation[] {
  const listed = [...relations.values()].filter(
    ({ storeSaves, field }) => storeSaves && unmapped[field] !== undefined,
  );
  for (const { field } of listed)
    if (!Array.isArray(unmapped[field] ?? []))
      throw new ValidationError([columnViolation(field, 'must be a list of entities')]);
  return listed;
}

/** Returns the id of each entity in a list of a relation's targets. */
export function targetIds(relation: Relation, list: unknown): unknown[] {
  return (Array.isArray(list) ? list : []).map((other) => {
    const id = keyOfTarget(relation, other);
    if (Array.isArray(id)) throw new ValidationError(id);
    return id;
  });
}

/** Compares the entity's list with the ids that are linked now. */
export function linkChanges(
  relation: Relation,
  { unmapped, scope }: RowWrite,
  linked: readonly unknown[],
): { added: unknown[]; dropped: unknown[] } {
  const { field, target } = relation;
  const [had, wanted] = [new Set(linked), new Set(targetIds(relation, unmapped[field]))];
  const dropped = [...had].filter((id) => !wanted.has(id));
  if (dropped.length > 0 && scope?.mapping.name === target.name)
    throw new UnsupportedError(
      `Saving ${field} could unlink rows of ${target.name} that are outside within(). Leave it undefined, or save through a repository that sees them.`,
    );
  return { added: [...wanted].filter((id) => !had.has(id)), dropped };
}
