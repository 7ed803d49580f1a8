import type { EntityMetadata } from 'typeorm';
import { duplicateViolation } from '../../../entities/clash.js';
import { UniquenessError } from '../../../entities/errors.js';
import { UnsupportedError } from '../../../repositories/errors.js';
import type { Relation } from '../../../repositories/mapping/mapping.js';
import { ignoringErrorsIf, placed } from '../../../repositories/saving/drafts/draft.js';
import { draftOfRoot } from '../../../repositories/saving/drafts/owner-keys.js';
import { SaveLocks } from '../../../repositories/saving/locks.js';
import { isStale, staleError } from '../../../repositories/saving/versions.js';
import type { Scope, Table } from '../../../repositories/table.js';
import { groupBy } from '../../../rules/expression/lists.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import type { RelationMetadata } from './model.js';
import { checkWrittenEntities } from './written-entities.js';

/** The entities that a store is saving. `guard()` skips them, since the store checks them itself. */
export const beingSaved = new WeakSet<object>();

/** Locks and checks the entities that TypeORM's cascades write along with a save, as if they were saved by themselves. */
export class Cascades {
  constructor(
    private readonly tableOf: (entity: EntityMetadata) => Table,
    private readonly scope: Scope | undefined,
  ) {}

  /** Runs `save`, which is TypeORM's save of `roots`, between the checks of all that its cascades will reach. */
  async around(metadata: EntityMetadata, roots: readonly Fields[], save: () => Promise<void>): Promise<void> {
    const reached = new Map<Fields, EntityMetadata>(roots.map((root) => [root, metadata]));
    const listed: { relation: RelationMetadata; owner: Fields; children: Fields[] }[] = [];
    for (const [entity, { relations }] of reached) {
      for (const relation of relations) {
        const value: unknown = relation.getEntityValue(entity);
        const others = [value].flat().filter(isObject);
        if (value !== undefined && (relation.isOneToMany || relation.isOneToOneNotOwner))
          listed.push({ relation, owner: entity, children: others });
        if (this.scope && value !== undefined) this.#requireInScope(relation);
        if (relation.isCascadeInsert || relation.isCascadeUpdate)
          for (const other of others)
            if (!reached.has(other)) reached.set(other, relation.inverseEntityMetadata);
      }
    }
    for (const root of roots) reached.delete(root);
    const groups = Array.from(
      groupBy(reached, ([, own]) => own),
      ([own, entries]) => [this.tableOf(own), entries.map(([entity]) => entity)] as const,
    );

    for (const [table, entities] of groups) await this.#prepare(table, entities);
    const moveChecks: (() => Promise<void>)[] = [];
    for (const [relation, lists] of groupBy(listed, (list) => list.relation))
      moveChecks.push(await this.#requireOwnChildren(relation, lists));
    await save();
    for (const check of moveChecks) await check();
    for (const [table, entities] of groups) await checkWrittenEntities(table, entities);
  }

  /** Takes the uniqueness locks before the write, and compares versions, which TypeORM's `save` does not. */
  async #prepare(table: Table, entities: readonly Fields[]): Promise<void> {
    const { mapping } = table;
    for (const entity of entities) beingSaved.add(entity);
    // An entity that has only its key may be unable to build its rules. It is checked after the write anyway.
    const drafts = entities.flatMap((entity) => ignoringErrorsIf(true, () => [draftOfRoot(table, entity)]));
    await new SaveLocks().takeFor(table, drafts);
    const { version } = mapping;
    if (version === undefined) return;
    const seen = drafts.filter(({ key, record }) => key !== null && record[version] !== null);
    const keys = seen.map(({ key }) => key);
    const stored = await table.findForWriteBy(mapping.key, keys, 'required');
    if (seen.some(({ key, record }) => isStale(mapping, record, stored.get(key)))) throw staleError(mapping);
  }

  /**
   * TypeORM would take a listed child from any other owner. That is refused, unless that owner is part of the same save.
   * It may then drop the child as that owner's orphan, so this returns a check of the moved children for after the save.
   */
  async #requireOwnChildren(
    relation: RelationMetadata,
    lists: readonly { owner: Fields; children: Fields[] }[],
  ): Promise<() => Promise<void>> {
    const owners = this.tableOf(relation.entityMetadata);
    const table = this.tableOf(relation.inverseEntityMetadata);
    const { foreignKey, joinKeys } = owners.mapping.relations.get(relation.propertyPath) as Relation;
    const { key } = table.mapping;
    const pairs = lists.flatMap(({ owner, children }) =>
      children.map((child) => ({ owner, id: table.records.canonicalId(key, key.idIn(child)) })),
    );
    const known = pairs.map(({ id }) => id).filter((id) => id !== null);
    const stored = await table.findForWriteBy(key, known, 'required');
    const idOf = (owner: Fields): string => String(joinKeys[0].idIn(owner));
    const listing = new Set(lists.map(({ owner }) => idOf(owner)));
    const currentOwners = Array.from(stored.values(), (row) => foreignKey.idIn(row));
    if (!currentOwners.every((owner) => owner === null || listing.has(String(owner))))
      throw new UniquenessError(placed([duplicateViolation(key.fields)], relation.propertyPath));
    const isIn = (rows: typeof stored, { owner, id }: (typeof pairs)[number]): boolean =>
      String(foreignKey.idIn(rows.get(id) ?? {})) === idOf(owner);
    const hadOwner = (id: unknown): boolean => foreignKey.idIn(stored.get(id) ?? {}) !== null;
    const dropsOrphans = relation.inverseRelation?.orphanedRowAction !== 'disable';
    const moved = pairs.filter((pair) => dropsOrphans && hadOwner(pair.id) && !isIn(stored, pair));
    return async () => {
      const ids = moved.map(({ id }) => id);
      const written = await table.findForWriteBy(key, ids, 'none');
      if (moved.every((pair) => isIn(written, pair))) return;
      throw new UnsupportedError(
        `TypeORM did not move an entity in ${relation.propertyPath} to its new owner, so nothing was saved. Save that entity by itself, with its reference to the new owner.`,
      );
    };
  }

  /** Refuses a relation into the scope's table, whose rows TypeORM would write or unlink without regard to the scope. */
  #requireInScope(relation: RelationMetadata): void {
    const isReference =
      relation.isOwning && !relation.isManyToMany && !relation.isCascadeInsert && !relation.isCascadeUpdate;
    if (isReference || relation.inverseEntityMetadata.tablePath !== this.scope?.mapping.name) return;
    throw new UnsupportedError(
      `Saving ${relation.propertyPath} could change rows of ${this.scope.mapping.name} that are outside within(). Leave it undefined, and save those entities by themselves.`,
    );
  }
}
