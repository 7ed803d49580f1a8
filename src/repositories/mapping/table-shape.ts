import type { Comparison, Expression, Path, Scalar, View } from '../../rules/expression/expression.js';
import type { CoreNode } from '../../rules/expression/lowering.js';
import type { Value } from './bound-values.js';
import type { ColumnDefinition } from './definition.js';
import { isHiddenField } from './key.js';

/** A column of a mapping. */
export interface Column extends ColumnDefinition {
  readonly name: string;
  /** The dotted name of the field. */
  readonly field: string;
  readonly path: Path;
  /** It is set for a column that was declared as `objectId`. Its `type` is then `text`. */
  readonly isObjectId?: true | undefined;
  /** @internal It is set if an ORM loads the column as another type than it stores, such as a bigint as text. */
  readonly operands?: {
    /**
     * Converts an operand to the stored type. For equality it may give a list, of each stored value that loads as the
     * operand. It returns `undefined` if SQL could not answer as memory does.
     */
    convert(operand: Scalar, isEquality: boolean): Scalar | readonly Scalar[] | undefined;
    /** The sentence that tells the user what to do if an operand cannot be converted. */
    readonly remedy: string;
    /** It is set if two loaded values may compare or sort otherwise than the stored ones do. */
    readonly incomparable?: true;
  };
  /** @internal It is set if an ORM stores a datetime in another form than the dialect does, such as in seconds. */
  readonly instants?: {
    /** The column's precision in milliseconds, if it holds only whole seconds or days. */
    readonly unit?: number;
    /** Wraps the column's SQL so that it can be compared with the result of `bound`. */
    readonly compared?: (sql: string) => string;
    /** Returns the smallest stored value that loads as this instant. */
    bound(date: Date): unknown;
    /** Returns SQL for the milliseconds since 1970, where the dialect's own would be wrong. */
    readonly milliseconds?: (sql: string) => string;
    /** It is set if the driver reads the column in a time zone of its own, so that only its Date says what loads. */
    readonly isReadByDriver?: true;
    /** It is true if that zone is not UTC, and the column has none. SQL then cannot tell the instant. */
    readonly isLocal?: boolean;
  };
  /** @internal It is set if SQL would see another value than an ORM loads. It changes once the catalog has been read. */
  loadedAs?: LoadedForm | undefined;
  /** @internal If the stored values have another order than the loaded ones, this describes the latter. */
  sortedAs?: Column | undefined;
  /** @internal If a computed value must read the column as another type, this describes that. */
  readonly computedAs?: Column | undefined;
  /** @internal It is set if an ORM loads the column as bytes, which SQL then reads as hexadecimal text. */
  readonly isBytes?: true;
}

/** @internal The SQL that reads a column as a driver loads it, such as a `char(6)` with its padding. */
export interface LoadedForm {
  value(sql: string): string;
  /** Returns a condition that the column's index serves, and that is true of each row with one of these values. */
  lookup?(sql: string, values: readonly string[], bind: (value: unknown) => string): string | undefined;
  /** Returns text as the column stores it, such as with padding. */
  stored?(text: string): string;
}

/** The pairs of columns that a join makes equal: one of the table that it starts from, and one of the other. */
export type Join = readonly (readonly [near: Column, far: Column])[];

/** How a rule gets from one table to a related one. */
export interface RelationShape {
  readonly kind: 'one' | 'many';
  readonly target: TableShape;
  readonly join: Join;
  /** The link table of a many-to-many relation, and the join to it. The outer `join` then starts from that table. */
  readonly through?: { readonly name: string; readonly join: Join };
  /** If only some of the target's rows count, such as those not soft-deleted, this is their condition. */
  readonly where?: Condition | undefined;
  /** @internal If a `one` relation may match several rows, it means the first in the order of these columns. */
  readonly firstBy?: readonly Column[] | undefined;
}

/** What a rule needs to know of a table: its name, and its columns and relations by field name. */
export interface TableShape {
  readonly name: string;
  readonly columns: ReadonlyMap<string, Column>;
  readonly relations: ReadonlyMap<string, RelationShape>;
  /** It is true if an inner object whose columns are all null loads as an object, and not as null. */
  readonly keepsEmptyObjects?: boolean;
  /** @internal For a field that is no column or relation, an ORM's model says what its user can do about that. */
  remedyForMissing?(field: string): string;
}

/** A value that a condition reads: a column, or the length of a list, at the end of the references in `via`. */
export type Term = { readonly via: readonly RelationShape[]; readonly view: View } & (
  { readonly column: Column } | { readonly children: RelationShape }
);

/** A test against operands. Under the view `number`, those are numeric text. */
export type Test = CoreNode<'compare' | 'in' | 'search'>;

/** A rule whose fields have been found among a table's columns and relations. */
export type Condition =
  /** `rule` is the expression that it came from, such as a `between`. The names of indexes depend on that. */
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Condition[]; readonly rule?: Expression }
  | { readonly kind: 'not'; readonly operand: Condition }
  | { readonly kind: 'exists'; readonly link: RelationShape; readonly where: Condition }
  /** It is true if some item of a list column meets `where`, which reads the item as the column `ITEM`. */
  | { readonly kind: 'someItem'; readonly column: Column; readonly where: Condition }
  | { readonly kind: 'absent'; readonly column: Column }
  /** A test of a term against operands. It is never true if the term is absent. */
  | { readonly kind: 'test'; readonly term: Term; readonly test: Test }
  | {
      readonly kind: 'compareFields';
      readonly left: Term;
      readonly operator: Comparison;
      readonly right: Term;
    }
  /** A test of one value, or a comparison of two. Unless it asks for absence, it is never true of an absent value. */
  | {
      readonly kind: 'computed';
      readonly values: readonly Value[];
      readonly test: Test | Comparison | 'absent' | 'true';
    }
  /** Inside an aggregate, a condition on the row that is this many aggregates further out. */
  | { readonly kind: 'outer'; readonly levels: number; readonly where: Condition };

/** The column name under which SQL reads one item of a list column. */
export const ITEM = 'value';

/** Describes the items of a list column as a table with one column, so that a rule can be about an item. */
export function itemSource({ name }: TableShape, list: Column): TableShape {
  const item = { ...list, list: false, loadedAs: undefined, field: '', path: [], name: ITEM };
  return { name: `${name}.${list.field}`, columns: new Map([['', item]]), relations: new Map() };
}

/** Where a path leads: through the references in `via` to `source`, in which `rest` names a column, a list or an object. */
export interface Destination {
  readonly via: readonly RelationShape[];
  readonly source: TableShape;
  readonly rest: Path;
  readonly column: Column | undefined;
  readonly children: RelationShape | undefined;
}

export function locate(start: TableShape, path: Path): Destination {
  const [first = ''] = path;
  const own = path.length === 1 ? start.columns.get(first) : undefined;
  if (own?.path.length === 1) return { via: [], source: start, rest: path, column: own, children: undefined };
  const via: RelationShape[] = [];
  let source = start;
  let rest = path;
  let [link, steps] = relationAt(source, rest);
  while (link?.kind === 'one') {
    via.push(link);
    source = link.target;
    rest = rest.slice(steps);
    [link, steps] = relationAt(source, rest);
  }
  // A path into a json column stops at that column.
  const item = source.columns.get('');
  let column = rest.length === 0 || item?.type === 'json' ? item : undefined;
  for (let length = rest.length; length > 0 && !column; length--) {
    const found = source.columns.get(rest.slice(0, length).join('.'));
    if (found?.path.length === length && (length === rest.length || found.type === 'json')) column = found;
  }
  return { via, source, rest, column, children: rest.length === steps ? link : undefined };
}

/** As `locate`, but a path may also lead through lists, as in ['lines', 'price']. Those are part of `via`. */
export function locateThroughLists(start: TableShape, path: Path): Destination {
  const here = locate(start, path);
  const [list, steps] = relationAt(here.source, here.rest);
  if (!list || here.children) return here;
  const inner = locateThroughLists(list.target, here.rest.slice(steps));
  return { ...inner, via: [...here.via, list, ...inner.via] };
}

/**
 * Finds the relation with which a path starts, and the number of steps in its name. In an ORM, a relation may be inside
 * an inner object. It may also share its name with a column, and a path that ends there means the column.
 */
export function relationAt<Link>(
  { columns, relations }: Pick<TableShape, 'columns'> & { readonly relations: ReadonlyMap<string, Link> },
  path: Path,
): [Link | undefined, number] {
  for (let steps = 1; steps <= path.length; steps++) {
    const name = path.slice(0, steps).join('.');
    const link = relations.get(name);
    if (link && (steps < path.length || !columns.has(name))) return [link, steps];
  }
  return [undefined, 0];
}

export function knownFields(source: TableShape): string {
  return [...source.columns.keys(), ...source.relations.keys()]
    .filter((field) => !isHiddenField(field))
    .join(', ');
}
