import type { EntityMetadata } from 'typeorm';
import { takenViolation } from '../../../entities/clash.js';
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

/** The entities that a store is saving, which its guard leaves to it. */
export const beingSaved = new WeakSet<object>();

/** Holds what a save reaches through TypeORM's relations to the promises of that save. */
export class Cascades {
  constructor(
    private readonly tableOf: (entity: EntityMetadata) => Table,
    private readonly scope: Scope | undefined,
  ) {}

  /** Runs TypeORM's save of `roots`. */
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
      groupBy(reached.keys(), (entity) => reached.get(entity) as EntityMetadata),
      ([own, entities]) => [this.tableOf(own), entities] as const,
    );

    for (const [table, entities] of groups) await this.#prepare(table, entities);
    for (const [relation, lists] of groupBy(listed, (list) => list.relation))
      await this.#requireOwnChildren(relation, lists);
    await save();
    for (const [table, entities] of groups) await checkWrittenEntities(table, entities);
  }

  /** Locks before the write, as a save of its own would, and compares versions, which TypeORM does not. */
  async #prepare(table: Table, entities: readonly Fields[]): Promise<void> {
    const { mapping } = table;
    for (const entity of entities) beingSaved.add(entity);
    // An entity that gives only its key may not be able to state its rules.
    const drafts = entities.flatMap((entity) => ignoringErrorsIf(true, () => [draftOfRoot(table, entity)]));
    await new SaveLocks().takeFor(table, drafts);
    const { version } = mapping;
    const seen =
      version === undefined
        ? []
        : drafts.filter(({ key, record }) => key !== null && record[version] !== null);
    const stored = await table.storedBy(
      mapping.key,
      seen.map(({ key }) => key),
      'required',
    );
    if (seen.some(({ key, record }) => isStale(mapping, record, stored.get(key)))) throw staleError(mapping);
  }

  /** TypeORM would move a listed child from whatever owner it has. That owner must give it up in the same write. */
  async #requireOwnChildren(
    relation: RelationMetadata,
    lists: readonly { owner: Fields; children: Fields[] }[],
  ): Promise<void> {
    const [owners, table] = [
      this.tableOf(relation.entityMetadata),
      this.tableOf(relation.inverseEntityMetadata),
    ];
    const { foreignKey, joinKeys } = owners.mapping.relations.get(relation.propertyPath) as Relation;
    const { key } = table.mapping;
    const keys = lists.flatMap(({ children }) =>
      children.map((child) => table.records.canonicalId(key, key.idIn(child))),
    );
    const stored = await table.storedBy(
      key,
      keys.filter((id) => id !== null),
      'required',
    );
    const listing = new Set(lists.map(({ owner }) => String(joinKeys[0].idIn(owner))));
    if (
      [...stored.values()].every(
        (record) => foreignKey.idIn(record) === null || listing.has(String(foreignKey.idIn(record))),
      )
    )
      return;
    throw new UniquenessError(placed([takenViolation(key.fields)], relation.propertyPath));
  }

  /** TypeORM would write or unlink such rows without knowing which of them the caller may see. */
  #requireInScope(relation: RelationMetadata): void {
    const isReference =
      relation.isOwning && !relation.isManyToMany && !relation.isCascadeInsert && !relation.isCascadeUpdate;
    if (isReference || relation.inverseEntityMetadata.tablePath !== this.scope?.mapping.name) return;
    throw new UnsupportedError(
      `Saving ${relation.propertyPath} could change rows of ${this.scope.mapping.name} that are outside within(). Leave it undefined, and save those entities by themselves.`,
    );
  }
}
