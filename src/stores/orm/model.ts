import { Key, pathOf } from '../../repositories/mapping/key.js';
import type { Definition, Mapping, Relation } from '../../repositories/mapping/mapping.js';
import type { Records } from '../../repositories/mapping/records/records.js';
import type { Column } from '../../repositories/mapping/table-shape.js';
import { toCondition } from '../../repositories/querying/condition.js';
import type { Expression } from '../../rules/expression/expression.js';
import type { Fields } from '../../rules/expression/objects.js';
import type { Storage } from './model-columns.js';
import { OrmRecords } from './orm-records.js';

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
  relations(): readonly ModelRelation[];
  /** Makes an instance of the ORM's class, or of the subclass that `like` has. Without it, entities are plain objects. */
  instantiate?(fields: Fields, like: Fields | undefined): Fields;
}

export interface ModelColumn extends Column {
  /** Returns a value in the form in which the ORM would load it, so that equal values compare equal. */
  readonly canonical: (value: unknown) => unknown;
}

export interface ModelRelation extends Pick<Relation, 'field' | 'kind' | 'join' | 'through' | 'storeSaves'> {
  readonly target: Model;
  /** It is true if the foreign key is in this model's table. */
  readonly holdsKey: boolean;
}

const models = new WeakMap<Mapping, Model>();
const plainMappings = new WeakMap<Model, Mapping>();

export function modelOf<Original>(mapping: Mapping): Model<Original> {
  return models.get(mapping) as Model<Original>;
}

/** Returns a mapping for a model. `options` are those of a repository, so a relation's target has none. */
export function mappingOf(model: Model, options?: Omit<Definition, 'name' | 'key'>): Mapping {
  const known = options ? undefined : plainMappings.get(model);
  if (known) return known;
  const { name } = model;
  let relations: Map<string, Relation> | undefined;
  let records: Records | undefined;
  const mapping: Mapping = {
    name,
    definition: { ...options, name, key: model.key },
    key: new Key(model.key),
    version: options?.version ?? model.version,
    hasColumns: true,
    keepsEmptyObjects: true,
    columns: new Map(model.columns.map((column) => [column.field, column])),
    get relations() {
      return (relations ??= new Map(
        model.relations().map((relation) => [relation.field, toRelation(relation)]),
      ));
    },
    get records() {
      return (records ??= new OrmRecords(mapping, model));
    },
  };
  models.set(mapping, model);
  if (!options) plainMappings.set(model, mapping);
  return mapping;
}

function toRelation({ target: model, holdsKey, ...relation }: ModelRelation): Relation {
  const target = mappingOf(model);
  const join = relation.join.toSorted(
    ([, a], [, b]) => model.key.indexOf(a.field) - model.key.indexOf(b.field),
  );
  const near = new Key(join.map(([{ field }]) => field));
  const far = new Key(join.map(([, { field }]) => field));
  const withoutRelations = { name: target.name, columns: target.columns, relations: new Map() };
  return {
    ...relation,
    target,
    join,
    foreignKey: holdsKey ? near : far,
    joinKeys: [near, far],
    where: model.visible && toCondition(model.visible, withoutRelations),
    isReference: holdsKey && String(far) === String(target.key),
    isEager: false,
    isOwned: false,
  };
}

/** Every column of an ORM counts as `generated`: a field that is `undefined` is left to the ORM. */
export function modelColumn(
  field: string,
  name: string,
  storage: Storage,
  canonical?: ModelColumn['canonical'],
): ModelColumn {
  const usual = (value: unknown): unknown =>
    storage.type === 'uuid' && typeof value === 'string' ? value.toLowerCase() : value;
  return { ...storage, field, name, path: pathOf(field), generated: true, canonical: canonical ?? usual };
}
