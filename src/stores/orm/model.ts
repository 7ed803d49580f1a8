import { Key, pathOf } from '../../repositories/mapping/key.js';
import type { Definition, Mapping, Relation } from '../../repositories/mapping/mapping.js';
import type { Column, Link } from '../../repositories/mapping/source.js';
import { toCondition } from '../../repositories/querying/condition.js';
import type { Expression } from '../../rules/expression/expression.js';
import type { Storage } from './model-columns.js';

/** An ORM's entity or table, in the library's terms. */
export interface Model {
  /** The table. */
  readonly name: string;
  readonly columns: readonly Column[];
  readonly key: readonly string[];
  readonly version?: string | undefined;
  /** The fields that the ORM stamps itself, such as the time of the last update. */
  readonly stamped?: readonly string[];
  /** The rows that the ORM shows, if not all. */
  readonly shown?: Expression | undefined;
  /** They may lead back, so they are asked for late. */
  relations(): readonly ModelRelation[];
  /** See `Mapping.restore`. The default is plain objects. */
  readonly restore?: Mapping['restore'];
}

export interface ModelRelation
  extends Pick<Link, 'kind' | 'join' | 'through'>, Pick<Relation, 'field' | 'ormWrites'> {
  readonly target: Model;
  /** Whether this model's table has the foreign key. */
  readonly holdsKey: boolean;
}

const models = new WeakMap<Mapping, Model>();
const plainMappings = new WeakMap<Model, Mapping>();

export function modelOf(mapping: Mapping): Model {
  return models.get(mapping) as Model;
}

/** `rules` are a repository's options. The mappings that relations lead to have none. */
export function mappingOf(model: Model, rules?: Omit<Definition, 'name' | 'key'>): Mapping {
  const known = rules ? undefined : plainMappings.get(model);
  if (known) return known;
  const { name, restore = (fields) => fields } = model;
  let relations: Map<string, Relation> | undefined;
  const mapping: Mapping = {
    name,
    definition: { ...rules, name, key: model.key },
    key: new Key(model.key),
    version: rules?.version ?? model.version,
    typed: true,
    keepsEmptyObjects: true,
    restore,
    columns: new Map(model.columns.map((column) => [column.field, column])),
    get relations() {
      return (relations ??= new Map(
        model.relations().map((relation) => [relation.field, toRelation(relation)]),
      ));
    },
  };
  models.set(mapping, model);
  if (!rules) plainMappings.set(model, mapping);
  return mapping;
}

function toRelation({ target: model, holdsKey, ...relation }: ModelRelation): Relation {
  const target = mappingOf(model);
  const join = relation.join.toSorted(
    ([, a], [, b]) => model.key.indexOf(a.field) - model.key.indexOf(b.field),
  );
  const [near, far] = [0, 1].map((side) => new Key(join.map((pair) => (pair[side] as Column).field))) as [
    Key,
    Key,
  ];
  const own = { name: target.name, columns: target.columns, relations: new Map() };
  return {
    ...relation,
    target,
    join,
    link: holdsKey ? near : far,
    ends: relation.through ? undefined : [near, far],
    where: model.shown && toCondition(model.shown, own),
    isReference: holdsKey && String(far) === String(target.key),
    isLoaded: false,
    isOwned: false,
  };
}

/** A column whose values stay as the ORM has them. `undefined` leaves it to the ORM, as `generated` does. */
export function nativeColumn(
  field: string,
  name: string,
  storage: Storage,
  native?: Column['native'],
): Column {
  const spell = (value: unknown): unknown =>
    storage.type === 'uuid' && typeof value === 'string' ? value.toLowerCase() : value;
  return { ...storage, field, name, path: pathOf(field), generated: true, native: native ?? spell };
}
