import { InvalidArgumentError, kindOf } from '../../rules/expression/errors.js';
import type { Path } from '../../rules/expression/expression.js';
import { groupBy } from '../../rules/expression/lists.js';
import type { Fields } from '../../rules/expression/objects.js';
import { isAbsent, toPath } from '../../rules/expression/paths.js';
import type { Includes } from '../../stores/contract.js';
import type { Row } from '../mapping/forms.js';
import { isHiddenField } from '../mapping/key.js';
import type { Mapping, Relation } from '../mapping/mapping.js';
import { type Column, knownFields, locate, type RelationShape } from '../mapping/table-shape.js';
import { includesOf } from './relations.js';

/** A column that `pick` selects. `via` is the chain of references that leads to its table. */
export interface PickedColumn {
  /** Where its value goes in the result. */
  readonly path: Path;
  readonly via: readonly RelationShape[];
  readonly column: Column;
}

/** What `pick` is asked for. A store either selects `columns` and calls `fromColumns`, or finds rows and calls `fromRows`. */
export interface Selection {
  /** The list is empty if the mapping has no columns. */
  readonly columns: readonly PickedColumn[];
  /** Takes objects that have the value of each column at its `path`, and returns the result. */
  fromColumns(objects: Fields[]): Fields[];
  /** Returns the relations that the rows for `fromRows` must have. */
  includes(): Includes;
  fromRows(rows: Row[]): Fields[];
}

export function toSelection(mapping: Mapping, fields: unknown): Selection {
  if (!Array.isArray(fields) || fields.length === 0 || !fields.every((field) => typeof field === 'string'))
    throw new InvalidArgumentError(
      `pick() got ${kindOf(fields)} as its fields. List at least one, as in ['id', 'customer.name'].`,
    );
  const paths = fields.map(toPath);
  const columns = new Map<string, PickedColumn>();
  for (const path of mapping.hasColumns ? paths : [])
    for (const picked of columnsFor(mapping, path)) columns.set(picked.path.join('.'), picked);
  const needsTrimming = paths.some(
    ([first = '', ...rest]) => rest.length > 0 || mapping.definition.revive?.[first],
  );
  return {
    columns: [...columns.values()],
    fromColumns: (objects) => (needsTrimming ? objects.map(trimmer(paths, mapping)) : objects),
    includes: () =>
      includesOf(
        mapping,
        paths.filter((path) => !mapping.columns.has(path.join('.'))),
      ),
    fromRows: (rows) => mapping.records.toEntities(rows).map(trimmer(paths, undefined)),
  };
}

/** A path needs more than its own column: all those of its inner object, and each reference's key, tell what is null. */
function columnsFor(mapping: Mapping, path: Path): PickedColumn[] {
  const { via, source, rest, column, children } = locate(mapping, path);
  const [first] = rest;
  const own = [...source.columns.values()].filter(({ field }) => !isHiddenField(field));
  if (first === undefined || !own.some((inner) => rest.every((name, at) => inner.path[at] === name))) {
    const isRelation = first === undefined || children !== undefined || source.relations.has(first);
    const problem = column ? 'inside a json column' : `not a column of ${source.name}`;
    throw new InvalidArgumentError(
      `pick() names ${path.join('.')}, which is ${isRelation ? 'a relation or in a list' : problem}. ` +
        `Name a column or an inner object, also through references (fields: ${knownFields(source)}).`,
    );
  }
  const under = (name: string | undefined, columns: Iterable<Column>, depth: number): PickedColumn[] =>
    [...columns]
      .filter((inner) => inner.path[0] === name)
      .map((inner) => ({
        path: [...path.slice(0, depth), ...inner.path],
        via: via.slice(0, depth),
        column: inner,
      }));
  const keys = (via as Relation[]).flatMap(({ target }, depth) =>
    under(target.key.paths[0]?.[0], target.columns.values(), depth + 1),
  );
  return [...under(first, own, via.length), ...keys];
}

/** Returns a function that keeps only these paths of an object. With a mapping, it also revives value objects. */
function trimmer(paths: readonly Path[], mapping: Mapping | undefined): (object: Fields) => Fields {
  const fields = Array.from(
    groupBy(paths, ([first = '']) => first),
    ([name, group]) => {
      const beneath = group.map((path) => path.slice(1));
      const isWhole = beneath.some(({ length }) => length === 0);
      const trim = isWhole ? undefined : trimmer(beneath, mapping?.relations.get(name)?.target);
      return { name, trim, revive: mapping?.definition.revive?.[name] };
    },
  );
  return (object) => {
    const kept: Fields = {};
    for (const { name, revive, trim } of fields) {
      const value = revive && !isAbsent(object[name]) ? revive(object[name]) : object[name];
      if (name !== '__proto__') kept[name] = trim && !isAbsent(value) ? trim(value as Fields) : value;
    }
    return kept;
  };
}
