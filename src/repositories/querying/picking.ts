import { InvalidArgumentError, kindOf } from '../../rules/expression/errors.js';
import type { Expression, Path } from '../../rules/expression/expression.js';
import { groupBy } from '../../rules/expression/lists.js';
import type { Fields } from '../../rules/expression/objects.js';
import { isAbsent, toPath } from '../../rules/expression/paths.js';
import type { Query } from '../../stores/adapter/adapter.js';
import type { PickedColumn } from '../../stores/contract.js';
import type { Mapping, Relation } from '../mapping/mapping.js';
import { type Column, isHidden } from '../mapping/source.js';
import type { Table } from '../table.js';
import { knownFields, locate } from './condition.js';
import { findIn, withRelationsOf } from './relations.js';

/** The fields to keep of an object. One with no shape of its own is kept whole. */
type Shape = Map<
  string,
  { readonly shape: Shape | undefined; readonly revive: ((stored: unknown) => unknown) | undefined }
>;

/** What `pick` selects, and what it makes of each row. */
export interface Selection {
  readonly paths: readonly Path[];
  readonly columns: readonly PickedColumn[];
  /** Unset when the columns are all that is wanted, as they are. */
  readonly shape: Shape | undefined;
}

export function toSelection(mapping: Mapping, fields: unknown): Selection {
  if (!Array.isArray(fields) || fields.length === 0 || fields.some((field) => typeof field !== 'string'))
    throw new InvalidArgumentError(
      `pick() got ${kindOf(fields)} as its fields. List at least one, as in ['id', 'customer.name'].`,
    );
  const paths = (fields as string[]).map(toPath);
  const columns = new Map<string, PickedColumn>();
  for (const path of mapping.typed ? paths : [])
    for (const picked of columnsFor(mapping, path)) columns.set(picked.path.join('.'), picked);
  const isPlain =
    mapping.typed &&
    paths.every((path) => path.length === 1 && !mapping.definition.revive?.[path[0] as string]);
  return { paths, columns: [...columns.values()], shape: isPlain ? undefined : shapeOf(paths, mapping) };
}

/** Whether an object is absent shows only in all of its columns, and in a reference's key. */
function columnsFor(mapping: Mapping, path: Path): PickedColumn[] {
  const { via, source, rest, column, children } = locate(mapping, path);
  const own = [...source.columns.values()].filter(({ field }) => !isHidden(field));
  const isInside = (inner: Column): boolean => rest.every((name, at) => inner.path[at] === name);
  if (rest.length === 0 || !own.some(isInside)) {
    const isRelation = rest.length === 0 || children !== undefined || source.relations.has(rest[0] as string);
    const problem = column ? 'inside a json column' : `not a column of ${source.name}`;
    throw new InvalidArgumentError(
      `pick() names ${path.join('.')}, which is ${isRelation ? 'a relation or in a list' : problem}. ` +
        `Name a column or an inner object, also through references (fields: ${knownFields(source)}).`,
    );
  }
  const at = (depth: number, inner: Column): PickedColumn => ({
    path: [...path.slice(0, depth), ...inner.path],
    via: via.slice(0, depth),
    column: inner,
  });
  const marks = (via as Relation[]).flatMap(({ target }, depth) => {
    const first = target.columns.get(target.key.fields[0] as string) as Column;
    return [...target.columns.values()]
      .filter((inner) => inner.path[0] === first.path[0])
      .map((inner) => at(depth + 1, inner));
  });
  return [
    ...own.filter((inner) => inner.path[0] === rest[0]).map((inner) => at(via.length, inner)),
    ...marks,
  ];
}

function shapeOf(paths: readonly Path[], mapping: Mapping | undefined): Shape {
  const shape: Shape = new Map();
  for (const [name, group] of groupBy(paths, ([first = '']) => first)) {
    const rests = group.map((path) => path.slice(1));
    const inner = rests.some(({ length }) => length === 0)
      ? undefined
      : shapeOf(rests, mapping?.relations.get(name)?.target);
    shape.set(name, { shape: inner, revive: mapping?.definition.revive?.[name] });
  }
  return shape;
}

export async function pickFrom(
  table: Table,
  rule: Expression,
  { paths, columns, shape }: Selection,
  options: Partial<Query>,
): Promise<Fields[]> {
  const { adapter, mapping } = table;
  if (!adapter.pick || !mapping.typed) {
    const entities = await findIn(table, rule, options, withRelationsOf(mapping, paths));
    const keep = plucking(shapeOf(paths, undefined));
    return entities.map(keep);
  }
  const records = await adapter.pick(table.query(rule, options), columns);
  return shape ? records.map(plucking(shape)) : records;
}

function plucking(shape: Shape): (object: Fields) => Fields {
  const fields = Array.from(shape, ([name, { shape: inner, revive }]) => ({
    name,
    revive,
    keep: inner && plucking(inner),
  }));
  return (object) => {
    const kept: Fields = {};
    for (const { name, revive, keep } of fields) {
      const given = object[name];
      const value = revive && !isAbsent(given) ? revive(given) : given;
      if (name !== '__proto__') kept[name] = keep && !isAbsent(value) ? keep(value as Fields) : value;
    }
    return kept;
  };
}
