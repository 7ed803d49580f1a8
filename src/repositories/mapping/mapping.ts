import type { Fields } from '../../rules/expression/objects.js';
import { MappingError } from '../errors.js';
import type { RepositoryDefinition } from './definition.js';
import type { EntityRecord } from './forms.js';
import type { Key } from './key.js';
import type { Records } from './records/records.js';
import type { Column, RelationShape, TableShape } from './table-shape.js';

/** A relation as a user wrote it in a definition, before it has been checked. */
export interface RelationEntry {
  readonly one?: Definition | (() => Definition);
  readonly many?: Definition | (() => Definition);
  readonly foreignKey?: string | readonly string[];
  readonly through?: { readonly name?: string; readonly foreignKey?: unknown; readonly otherKey?: unknown };
  readonly owned?: boolean;
  readonly embedded?: boolean;
  readonly load?: boolean;
}

/** A `RepositoryDefinition` without its entity type. */
export type Definition = Omit<RepositoryDefinition<Fields, unknown>, 'relations' | 'revive'> & {
  readonly relations?: Readonly<Record<string, RelationEntry | undefined>>;
  readonly revive?: Readonly<Record<string, ((stored: unknown) => unknown) | undefined>>;
};

/** How one kind of entity is stored. It is made from a user's definition or an ORM's model, and may be cyclic. */
export interface Mapping extends TableShape {
  readonly definition: Definition;
  readonly key: Key;
  readonly version: string | undefined;
  /** It is false when the definition lists no columns, so that whole objects are stored. */
  readonly hasColumns: boolean;
  readonly relations: ReadonlyMap<string, Relation>;
  readonly records: Records;
}

/** A field of an entity that holds one other entity, or a list of them. */
export interface Relation extends RelationShape {
  readonly field: string;
  readonly target: Mapping;
  /** The foreign key is among this mapping's fields for a reference, and otherwise the target's or the link table's. */
  readonly foreignKey: Key;
  /** The fields that must be equal: those of this mapping, and then those of the target or the link table. */
  readonly joinKeys: readonly [near: Key, far: Key];
  readonly linkTable?: LinkTable;
  /** It is true if this mapping's table holds the foreign key. In an ORM, that may refer to any unique column. */
  readonly isReference: boolean;
  /** It is true if every read loads the relation, and false if only `including` does. */
  readonly isEager: boolean;
  /** It is true if the target's rows are saved and removed together with their owner. */
  readonly isOwned: boolean;
  /** It is set if a store of documents is to keep the target's rows inside their owner. */
  readonly isEmbedded?: boolean;
  /** @internal It is set if the user's code can make a reference load as null, although its target loads by itself. */
  readonly mayLoadAsNull?: true;
  /** It is set if the store saves the relation from the entity, with no plan: only the links, or the targets as well. */
  readonly storeSaves?: 'links' | 'targets' | undefined;
}

/** The table in the middle of a many-to-many relation. */
export interface LinkTable extends Mapping {
  readonly ownerKey: Key;
  readonly toTarget: Relation;
}

/**
 * Returns a mapping and every mapping that its relations lead to, however indirectly.
 *
 * @example
 * const tableNames = ({ mapping }: Table) => reachableFrom(mapping).map(({ name }) => name);
 */
export function reachableFrom(start: Mapping): Mapping[] {
  const found = new Set([start]);
  for (const { relations } of found)
    for (const { target, linkTable } of relations.values()) found.add(target).add(linkTable ?? target);
  return [...found];
}

export function columnOf({ name, columns }: TableShape, field: string): Column {
  return columns.get(field) ?? refuseMapping(name, `has no column for ${field}. Add one.`);
}

export function refuseMapping(name: string, problem: string): never {
  throw new MappingError(`The mapping of ${name} ${problem}`);
}

/** Builds a row of a link table. If its two foreign keys share a column, such as a tenant, the owner's value is used. */
export function linkRecord({ ownerKey, toTarget }: LinkTable, owner: unknown, target: unknown): EntityRecord {
  return { ...toTarget.foreignKey.fieldsOf(target), ...ownerKey.fieldsOf(owner) };
}
