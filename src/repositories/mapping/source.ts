import type { Comparison, Expression, Path, Scalar, View } from '../../rules/expression/expression.js';
import type { CoreNode } from '../../rules/expression/lowering.js';
import type { ColumnDefinition } from './definition.js';
import { isHiddenField } from './key.js';

export interface Column extends ColumnDefinition {
  readonly name: string;
  /** The dotted name of the field. */
  readonly field: string;
  readonly path: Path;
  /** Set when an ORM's values are not simply the column's. */
  readonly operands?: {
    /** The operand as a value of `type`, or `undefined` if SQL could not answer as memory does. */
    convert(operand: Scalar, isEquality: boolean): Scalar | undefined;
    /** What to do instead, as a sentence. */
    readonly remedy: string;
    /** Set when two such values may compare otherwise than their columns do. */
    readonly incomparable?: true;
  };
  /** For an ORM's datetime that is not stored as the dialect's own are. */
  readonly instants?: {
    /** In milliseconds, when it holds only whole seconds or days. */
    readonly unit?: number;
    /** The column in the form that `bound` has. */
    readonly compared?: (sql: string) => string;
    /** The first stored value that loads as this instant. */
    bound(date: Date): unknown;
    /** SQL for its milliseconds since 1970, if not the dialect's. */
    readonly milliseconds?: (sql: string) => string;
  };
}

/** Column names that must be equal: one of the nearer table, then one of the farther. */
export type Join = readonly (readonly [near: Column, far: Column])[];

export interface Link {
  readonly kind: 'one' | 'many';
  readonly target: Source;
  readonly join: Join;
  /** A table that stands between the two. `join` then starts from it. */
  readonly through?: { readonly name: string; readonly join: Join };
  /** Which of the target's rows count. */
  readonly where?: Condition | undefined;
}

/** A table as far as rules need to know it. A repository's mapping is one, and so is an ORM's model. */
export interface Source {
  readonly name: string;
  /** By field. */
  readonly columns: ReadonlyMap<string, Column>;
  /** By field. */
  readonly relations: ReadonlyMap<string, Link>;
  /** Whether an inner object whose columns are all null loads as an object, and not as null. */
  readonly keepsEmptyObjects?: boolean;
}

/** A value of one row: a column or the number of its children, reached through references. */
export type Term = { readonly via: readonly Link[]; readonly view: View } & (
  { readonly column: Column } | { readonly children: Link }
);

export type Test = CoreNode<'compare' | 'in' | 'search'>;

/** A rule whose fields have been found among a table's columns and relations. */
export type Condition =
  /** `rule` is what it was lowered from, which the name of an index spells. */
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Condition[]; readonly rule?: Expression }
  | { readonly kind: 'not'; readonly operand: Condition }
  | { readonly kind: 'exists'; readonly link: Link; readonly where: Condition }
  /** Some item of a list column. `where` is about `ITEM`. */
  | { readonly kind: 'someItem'; readonly column: Column; readonly where: Condition }
  | { readonly kind: 'absent'; readonly column: Column }
  /** Never true of an absent value. */
  | { readonly kind: 'test'; readonly term: Term; readonly test: Test }
  | {
      readonly kind: 'compareFields';
      readonly left: Term;
      readonly operator: Comparison;
      readonly right: Term;
    };

/** What SQL calls the item of a list column. */
export const ITEM = 'value';

/** A list column's items, as a table of one column. */
export function itemSource({ name }: Source, list: Column): Source {
  const item = { ...list, list: false, field: '', path: [], name: ITEM };
  return { name: `${name}.${list.field}`, columns: new Map([['', item]]), relations: new Map() };
}

/** Where a path leads: through references to a table, and in that to something, or to the row itself. */
export interface Destination {
  readonly via: readonly Link[];
  readonly source: Source;
  readonly rest: Path;
  readonly column: Column | undefined;
  readonly children: Link | undefined;
}

export function locate(start: Source, path: Path): Destination {
  const own = path.length === 1 ? start.columns.get(path[0] as string) : undefined;
  if (own?.path.length === 1 && !start.relations.has(path[0] as string))
    return { via: [], source: start, rest: path, column: own, children: undefined };
  const via: Link[] = [];
  let source = start;
  let rest = path;
  let link = source.relations.get(rest[0] ?? '');
  while (link?.kind === 'one') {
    via.push(link);
    source = link.target;
    rest = rest.slice(1);
    link = source.relations.get(rest[0] ?? '');
  }
  // A path into a json column stops at that column.
  let column = rest.length === 0 ? source.columns.get('') : undefined;
  for (let length = rest.length; length > 0 && !column; length--) {
    const found = source.columns.get(rest.slice(0, length).join('.'));
    if (found?.path.length === length && (length === rest.length || found.type === 'json')) column = found;
  }
  return { via, source, rest, column, children: rest.length === 1 ? link : undefined };
}

export function knownFields(source: Source): string {
  return [...source.columns.keys(), ...source.relations.keys()]
    .filter((field) => !isHiddenField(field))
    .join(', ');
}
