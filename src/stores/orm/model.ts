import type { Key } from '../../repositories/mapping/key.js';
import {
  type Definition,
  type Mapping,
  refuseMapping,
  type Relation,
} from '../../repositories/mapping/mapping.js';
import type { Records } from '../../repositories/mapping/records/records.js';
import { type Column, knownFields } from '../../repositories/mapping/table-shape.js';
import { toCondition } from '../../repositories/querying/condition.js';
import type { Expression, Path } from '../../rules/expression/expression.js';
import type { Fields } from '../../rules/expression/objects.js';
import type { CatalogEntry, Run } from '../sql/dialects/catalog.js';
import { asModelColumn, canBeKey, type ModelColumn } from './columns/model-column.js';
import { OrmRecords } from './orm-records.js';
import { StoredKey } from './stored-key.js';

/** An ORM's entity or table, described in the same terms for every ORM. */
export interface Model<Original = unknown> {
  /** The ORM's own description of it, such as TypeORM's `EntityMetadata`. */
  readonly original: Original;
  /** The name of the table, with its schema if it has one. */
  readonly name: string;
  readonly columns: readonly ModelColumn[];
  readonly key: readonly string[];
  readonly version?: string | undefined;
  /** The fields that the ORM sets by itself at each update, such as `updatedAt`. */
  readonly stamped: readonly string[];
  /** If the ORM hides some rows, such as soft-deleted ones, this is the rule for those that it shows. */
  readonly visible?: Expression | undefined;
  /** This is a function, since relations may lead back to the model. */
  relations(): readonly (ModelRelation | UnusableRelation)[];
  /** Asks the database whatever else decides how the columns of this table load. It runs when the catalog is read. */
  inspect?(table: CatalogEntry, run: Run): Promise<void>;
  /** Returns what an entity holds for a relation that is no plain field of it, such as a lazy one. It loads nothing. */
  heldRelation?(entity: Fields, field: string): unknown;
  /** Makes an instance of the ORM's class, or of the subclass that `like` has. Without it, entities are plain objects. */
  instantiate?(fields: Fields, like: Fields | undefined): Fields;
}

export interface ModelRelation extends Pick<
  Relation,
  'field' | 'kind' | 'join' | 'through' | 'storeSaves' | 'firstBy' | 'mayLoadAsNull'
> {
  readonly target: Model;
  /** It is true if the foreign key is in this model's table. */
  readonly holdsKey: boolean;
}

/** A relation that the store cannot follow. Only a call that names it is refused, with `problem` as the reason. */
export interface UnusableRelation {
  readonly field: string;
  readonly problem: string;
}

const models = new WeakMap<Mapping, Model>();
const plainMappings = new WeakMap<Model, Mapping>();

export function modelOf<Original>(mapping: Mapping): Model<Original> {
  return models.get(mapping) as Model<Original>;
}

/** Returns a mapping for a model. `options` are those of a repository, so a relation's target has none. */
export function mappingOf(
  model: Model,
  options?: Omit<Definition, 'name' | 'key'>,
  owned: readonly Path[] = [],
): Mapping {
  const known = options ? undefined : plainMappings.get(model);
  if (known) return known;
  const { name } = model;
  let relations: Map<string, Relation> | undefined;
  let records: Records | undefined;
  const mapping: Mapping = {
    name,
    definition: { ...options, name, key: model.key },
    key: new StoredKey(
      model.key.flatMap((field) => model.columns.filter((column) => column.field === field)),
    ),
    version: options?.version ?? model.version,
    hasColumns: true,
    keepsEmptyObjects: true,
    columns: new Map(model.columns.map((column) => [column.field, column])),
    get relations() {
      return (relations ??= new Map(
        relationsOf(model).flatMap((relation) =>
          'problem' in relation
            ? []
            : [[relation.field, withOwnership(toRelation(relation, mapping), mapping, owned)]],
        ),
      ));
    },
    remedyForMissing(field) {
      const relation = relationsOf(model).find((each) => each.field === field);
      return relation && 'problem' in relation
        ? `The relation ${field} cannot be followed: ${relation.problem}`
        : `Check the name, or add it to the ORM's model (now: ${knownFields(mapping)})`;
    },
    get records() {
      return (records ??= new OrmRecords(mapping, model));
    },
  };
  models.set(mapping, model);
  if (!options) plainMappings.set(model, mapping);
  return mapping;
}

function relationsOf(model: Model): (ModelRelation | UnusableRelation)[] {
  return model.relations().map((relation) => {
    const odd =
      'problem' in relation
        ? undefined
        : relation.join
            .flat()
            .map(asModelColumn)
            .find((column) => !canBeKey(column));
    return odd
      ? { field: relation.field, problem: `its column ${odd.name} has a type with no plain equality` }
      : relation;
  });
}

function toRelation({ target: model, holdsKey, ...relation }: ModelRelation, own: Mapping): Relation {
  const target = mappingOf(model);
  const join = relation.join.toSorted(
    ([, a], [, b]) => model.key.indexOf(a.field) - model.key.indexOf(b.field),
  );
  const keyOf = (columns: readonly Column[]): Key => new StoredKey(columns.map(asModelColumn));
  const near = keyOf(join.map(([column]) => column));
  const other = keyOf(join.map(([, column]) => column));
  const far = String(other) === String(target.key) ? target.key : other;
  const withoutRelations = { name: target.name, columns: target.columns, relations: new Map() };
  return {
    ...relation,
    target,
    join,
    foreignKey: holdsKey ? near : far,
    joinKeys: [near, far],
    where: model.visible && toCondition(model.visible, withoutRelations),
    // A relation with the name of its column is saved as that column.
    isReference: holdsKey && !own.columns.has(relation.field),
    isEager: false,
    isOwned: false,
  };
}

/** If a path of the `owned` option starts with this list, its rows are loaded, saved and removed with their owner. */
function withOwnership(relation: Relation, own: Mapping, owned: readonly Path[]): Relation {
  const { field, kind, through, target, joinKeys } = relation;
  const paths = owned.filter(([first]) => first === field);
  if (paths.length === 0) return relation;
  if (kind !== 'many' || through || String(joinKeys[0]) !== String(own.key))
    refuseMapping(
      own.name,
      `cannot own ${field}, which is no list of rows that refer to its key. Name that in relations.`,
    );
  const inner = paths.map((path) => path.slice(1)).filter(({ length }) => length > 0);
  return {
    ...relation,
    isOwned: true,
    isEager: true,
    target: inner.length > 0 ? mappingOf(modelOf(target), {}, inner) : target,
  };
}
