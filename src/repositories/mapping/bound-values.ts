import type { ColumnType } from '../../rules/expression/column-types.js';
import type { Aggregation, OperatorDefinition, Path, Scalar } from '../../rules/expression/expression.js';
import type { Column, Condition, RelationShape, Term } from './table-shape.js';

// The terms of a rule, after their fields have been found among a table's columns and relations.

/** The row that a value reads: `outer` aggregates further out, and then through the references in `via`. */
export interface RowReference {
  readonly outer: number;
  readonly via: readonly RelationShape[];
}

/** What is taken from a JSON value. Each gives null for a value of another type. `kind` gives the name of its type. */
export type JsonReading = 'text' | 'number' | 'boolean' | 'length' | 'kind';

/** The items that an aggregate runs over. */
export type Items =
  | (RowReference & { readonly kind: 'children'; readonly link: RelationShape })
  | (RowReference & { readonly kind: 'list'; readonly column: Column })
  | { readonly kind: 'json'; readonly list: JsonValue };

/** A place in a JSON column. */
export interface JsonValue extends RowReference {
  readonly kind: 'json';
  readonly type: 'json';
  readonly column: Column;
  readonly steps: Path;
}

/** A value with one type. A `decimal` is an exact number, and a `datetime` is held as its milliseconds since 1970. */
export type Value = { readonly type: ColumnType } &
  /** `readAs` is set if the value is converted at once, so that the form in which an ORM loads it does not matter. */
  (
    | (RowReference & {
        readonly kind: 'column';
        readonly column: Column;
        readonly readAs?: 'number' | 'instant';
      })
    | { readonly kind: 'length'; readonly outer: number; readonly term: Term }
    | { readonly kind: 'constant'; readonly value: Scalar | null }
    | { readonly kind: 'fromJson'; readonly json: JsonValue; readonly reading: JsonReading }
    | {
        readonly kind: 'call';
        readonly operator: string;
        readonly args: readonly Value[];
        readonly definition?: OperatorDefinition | undefined;
      }
    | {
        readonly kind: 'aggregate';
        readonly operator: Aggregation;
        readonly items: Items;
        readonly where: Condition;
        readonly value?: Value | undefined;
      }
  );

export type ValueOf<Kind extends Value['kind']> = Extract<Value, { readonly kind: Kind }>;

/** What is done with the parts of a value. `items` lists the aggregates that a part is inside, the outermost first. */
export interface ValueMapper {
  /** It gets each column that is read, and returns the description by which to read it. */
  column(read: ValueOf<'column'> | JsonValue, items: readonly Items[]): Column;
  where(condition: Condition, items: readonly Items[]): Condition;
  call?(call: ValueOf<'call'>): void;
}

export function mapValue(value: Value, mapper: ValueMapper, around: readonly Items[] = []): Value {
  switch (value.kind) {
    case 'constant':
    case 'length':
      return value;
    case 'column':
      return { ...value, column: mapper.column(value, around) };
    case 'fromJson':
      return { ...value, json: { ...value.json, column: mapper.column(value.json, around) } };
    case 'call':
      mapper.call?.(value);
      return { ...value, args: value.args.map((arg) => mapValue(arg, mapper, around)) };
    case 'aggregate': {
      const inside = [...around, value.items];
      if (value.items.kind === 'json') mapper.column(value.items.list, around);
      return {
        ...value,
        where: mapper.where(value.where, inside),
        value: value.value && mapValue(value.value, mapper, inside),
      };
    }
  }
}
