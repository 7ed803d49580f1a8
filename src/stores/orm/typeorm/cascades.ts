import type { EntityMetadata } from 'typeorm';
import { duplicateViolation } from '../../../entities/clash.js';
import { UniquenessError } from '../../../entities/errors.js';
import { UnsupportedError } from '../../../repositories/errors.js';
import type { Row } from '../../../repositories/mapping/forms.js';
import { checkWrittenEntities, rowsBefore } from '../../../repositories/saving/checking/written-entities.js';
import { ignoringErrorsIf, placed } from '../../../repositories/saving/drafts/draft.js';
import { draftOfRoot } from '../../../repositories/saving/drafts/owner-keys.js';
import { SaveLocks } from '../../../repositories/saving/locks.js';
import { isStale, staleError } from '../../../repositories/saving/versions.js';
import type { Scope, Table } from '../../../repositories/table.js';
import { groupBy } from '../../../rules/expression/lists.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import { OrmTable } from '../orm-table.js';
import { isIndirect, type RelationMetadata } from './model.js';
import { holdsChildren, type ListedChild, listedChildren, type Listing, type Released } from './moves.js';
import { dropUnchangedNulls } from './null-references.js';

/** The entities that a store is saving. `guard()` skips them, since the store checks them itself. */
export const beingSaved = new WeakSet<object>();

/** Locks and checks the entities that TypeORM's cascades write along with a save, as if they were saved by themselves. */
export class Cascades {
  constructor(
    private readonly tableOf: (entity: EntityMetadata) => Table,
    private readonly scope: Scope | undefined,
    private readonly released: readonly Released[],
  ) {}

  /** Runs `save`, which is TypeORM's save of `roots`, between the checks of all that its cascades will reach. */
  async around(metadata: EntityMetadata, roots: readonly Fields[], save: () => Promise<void>): Promise<void> {
    const reached = new Map<Fields, EntityMetadata>(roots.map((root) => [root, metadata]));
    const listed: { relation: RelationMetadata; owner: Fields; children: Fields[] }[] = [];
    for (const [entity, { relations }] of reached) {
      for (const relation of relations) {
        const value: unknown = relation.getEntityValue(entity);
        const others = [value].flat().filter(isObject);
        if (value !== undefined && holdsChildren(relation))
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
      ([own, entries]) => [this.tableOf(own), entries.map(([entity]) => entity), own] as const,
    );

    // A save has planned the references of its roots, apart from those that are no plain fields.
    if (metadata.relations.some(isIndirect))
      await dropUnchangedNulls(this.tableOf(metadata), metadata, roots, isIndirect);
    const restorers = [];
    const before = new Map<Table, ReadonlyMap<unknown, Row>>();
    for (const [table, entities, own] of groups) {
      await this.#prepare(table, entities);
      before.set(table, await rowsBefore(table, entities));
      await dropUnchangedNulls(table, own, entities, () => true);
      // A store in memory holds JSON as it loads, and so has no digits to lose.
      if (table.store instanceof OrmTable) restorers.push(await table.store.keepJsonDigitsOf(entities));
    }
    const listings = [];
    for (const [relation, lists] of groupBy(listed, (list) => list.relation))
      listings.push({ relation, lists, taken: await this.#requireOwnChildren(relation, lists) });
    await save();
    for (const restore of restorers) await restore();
    for (const { relation, lists, taken } of listings) {
      if (taken.some(({ current }) => current !== null)) await this.#requireMoved(relation, lists);
      // TypeORM sets the foreign key of a listed child even with no cascade, and that can break the child's own rules.
      const unchecked = taken.map(({ child }) => child).filter((child) => !reached.has(child));
      if (unchecked.length > 0)
        await checkWrittenEntities(this.tableOf(relation.inverseEntityMetadata), unchecked);
    }
    for (const [table, entities] of groups) await checkWrittenEntities(table, entities, before.get(table));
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
   * It returns the stored children that are yet to get the owner that lists them.
   */
  async #requireOwnChildren(relation: RelationMetadata, lists: readonly Listing[]): Promise<ListedChild[]> {
    const { owners, children } = await listedChildren(this.tableOf, relation, lists);
    const moving = children.filter(({ current, wanted }) => current !== null && current !== wanted);
    const released = new Set(this.released.filter((each) => each.relation === relation).map(({ id }) => id));
    // If a released child is gone, its old owner was written first. Inserting it anew would lose what it has not loaded.
    const stored = new Set(children.map(({ id }) => id));
    const areOwn = moving.every(({ id, current }) => owners.has(current) || released.has(id));
    if (areOwn && [...released].every((id) => stored.has(id)))
      return children.filter(({ current, wanted }) => current === null || current !== wanted);
    const { key } = this.tableOf(relation.inverseEntityMetadata).mapping;
    throw new UniquenessError(placed([duplicateViolation(key.fields)], relation.propertyPath));
  }

  /** TypeORM may have dropped a moving child as the orphan of its old owner. */
  async #requireMoved(relation: RelationMetadata, lists: readonly Listing[]): Promise<void> {
    const { children } = await listedChildren(this.tableOf, relation, lists);
    const table = this.tableOf(relation.inverseEntityMetadata);
    const listed = lists.flatMap((list) => list.children).filter((child) => table.keyOf(child) !== null);
    if (children.length === listed.length && children.every(({ current, wanted }) => current === wanted))
      return;
    throw new UnsupportedError(
      `TypeORM did not move an entity in ${relation.propertyPath} to its new owner, so nothing was saved. Save that entity by itself, with its reference to the new owner.`,
    );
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
