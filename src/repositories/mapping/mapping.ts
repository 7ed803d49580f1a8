import type { Fields } from '../../rules/expression/objects.js';
import type { RepositoryDefinition } from './definition.js';
import { MappingError } from './errors.js';
import type { Key } from './key.js';
import type { Link, Source } from './source.js';

export interface RelationEntry {
  readonly one?: Definition | (() => Definition);
  readonly many?: Definition | (() => Definition);
  readonly foreignKey?: string | readonly string[];
  readonly through?: { readonly name?: string; readonly foreignKey?: unknown; readonly otherKey?: unknown };
  readonly owned?: boolean;
  readonly load?: boolean;
}

/** A definition once its entity type no longer matters. */
export type Definition = Omit<RepositoryDefinition<Fields, unknown>, 'relations' | 'revive'> & {
  readonly relations?: Readonly<Record<string, RelationEntry | undefined>>;
  readonly revive?: Readonly<Record<string, ((stored: unknown) => unknown) | undefined>>;
};

export interface Relation extends Link {
  readonly field: string;
  readonly target: Mapping;
  /** The foreign key: among this mapping's fields for `one`, the target's for `many`, or else those of `links`. */
  readonly link: Key;
  /** The table of a many-to-many relation. Its one relation, `TARGET`, leads on. */
  readonly links?: Mapping;
  /** The fields here and in the target that must be equal. A relation with a table between them has none. */
  readonly ends: readonly [near: Key, far: Key] | undefined;
  /** Whether this table holds the target's key. */
  readonly isReference: boolean;
  /** Set where an ORM's save writes it: the links alone, or the targets too. */
  readonly ormWrites?: 'links' | 'targets' | undefined;
  readonly isLoaded: boolean;
  /** Whether the target's rows are saved and removed with this one. */
  readonly isOwned: boolean;
}

export const TARGET = 'target';

/** A checked definition. Relations may lead back to it. */
export interface Mapping extends Source {
  readonly definition: Definition;
  readonly key: Key;
  readonly version: string | undefined;
  /** False when the definition lists no columns, and whole objects are stored. */
  readonly typed: boolean;
  /** Set for an ORM's model. It makes an entity of the same class as `like`, where that is one of the model's. */
  readonly restore?: (fields: Fields, like: Fields | undefined) => Fields;
  readonly relations: ReadonlyMap<string, Relation>;
}

/** A mapping and all that it leads to. */
export function reachableFrom(start: Mapping): Mapping[] {
  const found = new Set([start]);
  for (const { relations } of found)
    for (const relation of relations.values())
      found.add(relation.target).add(relation.links ?? relation.target);
  return [...found];
}

export function refuseMapping(name: string, problem: string): never {
  throw new MappingError(`The mapping of ${name} ${problem}`);
}
