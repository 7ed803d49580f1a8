import type { IsAny, IsUnknown } from 'type-fest' with { 'resolution-mode': 'import' };
import type { Scalar } from '../expression/expression.js';
import type { Instant } from '../expression/instants.js';
import type { Specification } from './specification.js';

declare const holds: unique symbol;

/** Another field, as the operand of a comparison. */
interface OtherField<Value> {
  readonly [holds]: Value;
}

declare const sorted: unique symbol;

/** One part of an order, from `asc()` or `desc()`. */
export interface Sorted {
  readonly [sorted]: true;
}

/** A value that can be a part of an order or of a key. */
interface Sortable {
  asc(options?: { readonly nulls?: 'first' | 'last' }): Sorted;
  desc(options?: { readonly nulls?: 'first' | 'last' }): Sorted;
}

/** A length of time. Each part is a whole number or such a field, and a day is 24 hours. */
export type Duration = {
  readonly [Unit in 'weeks' | 'days' | 'hours' | 'minutes' | 'seconds' | 'milliseconds']?:
    number | OtherField<number | bigint>;
};

interface AnyField<Value, Root> {
  /** True for `null`, `undefined` and a path through a missing parent. */
  isNull(): Specification<Root>;
  isNotNull(): Specification<Root>;
  /** Runs `test(value, ...args)`, in memory only. Pass values as `args`, so that equal rules stay equal. */
  satisfies<Args extends unknown[]>(
    test: (value: Value, ...args: Args) => boolean,
    ...args: Args
  ): Specification<Root>;
}

interface Equatable<Value, Kind, Null, Root> extends OtherField<Kind>, Sortable {
  /** `eq(null)` is `isNull()`. `undefined` is an error, never "any value". */
  eq(value: Value | Null | OtherField<Kind>): Specification<Root>;
  /** The negation of `eq`, so an absent field passes. */
  ne(value: Value | Null | OtherField<Kind>): Specification<Root>;
  in(values: readonly (Value | Null)[] | ReadonlySet<Value | Null>): Specification<Root>;
  /** The negation of `in`, so an absent field passes unless `null` is listed. */
  notIn(values: readonly (Value | Null)[] | ReadonlySet<Value | Null>): Specification<Root>;
}

interface Ordered<Value, Kind, Null, Root> extends Equatable<Value, Kind, Null, Root> {
  gt(value: Kind | Null | OtherField<Kind>): Specification<Root>;
  gte(value: Kind | Null | OtherField<Kind>): Specification<Root>;
  lt(value: Kind | Null | OtherField<Kind>): Specification<Root>;
  lte(value: Kind | Null | OtherField<Kind>): Specification<Root>;
  /** Both ends are included. */
  between(low: Kind, high: Kind): Specification<Root>;
}

/** An object that prints as a number, such as a `Decimal` of decimal.js, big.js or Prisma. */
interface DecimalObject {
  toFixed(...args: never[]): string;
}

type Numeric = number | bigint | string | DecimalObject;

/** Comparisons by numeric value, which work across numbers, bigints, numeric text and decimal objects. */
interface OrderedByValue<Null, Root> {
  gt(value: number | bigint | Null | OtherField<number | bigint>): Specification<Root>;
  gte(value: number | bigint | Null | OtherField<number | bigint>): Specification<Root>;
  lt(value: number | bigint | Null | OtherField<number | bigint>): Specification<Root>;
  lte(value: number | bigint | Null | OtherField<number | bigint>): Specification<Root>;
  between(low: number | bigint, high: number | bigint): Specification<Root>;
}

interface ReadsAsNumber<Null, Root> {
  /** Reads a number, a bigint, numeric text or a decimal object exactly, and takes any of them as an operand. */
  asNumber(): ExactNumber<Null, Root>;
}

/** Exact arithmetic, on the values as they print. The result is absent if either side is. */
interface Arithmetic<Root> {
  plus(value: Numeric | OtherField<number | bigint>): ExactNumber<null, Root>;
  minus(value: Numeric | OtherField<number | bigint>): ExactNumber<null, Root>;
  times(value: Numeric | OtherField<number | bigint>): ExactNumber<null, Root>;
}

interface ExactNumber<Null, Root> extends Ordered<Numeric, Numeric, Null, Root>, Arithmetic<Root> {
  readonly [holds]: never;
  isNull(): Specification<Root>;
  isNotNull(): Specification<Root>;
  orElse(value: Numeric | OtherField<number | bigint>): ExactNumber<null, Root>;
}

interface HasFallback<Value, Kind, Root> {
  /** This value if it is present, and otherwise the other. */
  orElse(value: Kind | OtherField<Kind>): Field<Value | Kind | null, Root>;
}

type NumberField<Value, Kind, Null, Root> = Ordered<Value, Kind, Null, Root> &
  OrderedByValue<Null, Root> &
  ReadsAsNumber<Null, Root> &
  Arithmetic<Root> &
  HasFallback<Value, Kind, Root>;

type Count<Root> = NumberField<number, number, never, Root>;

interface Searchable<Root> {
  /** `%` is any text, `_` is one code point, and `\` escapes the next. */
  like(pattern: string): Specification<Root>;
  /** Here no character is a wildcard, nor in `startsWith` and `endsWith`. */
  contains(text: string): Specification<Root>;
  startsWith(text: string): Specification<Root>;
  endsWith(text: string): Specification<Root>;
}

interface TextField<Value, Null, Root>
  extends
    Ordered<Value, string, Null, Root>,
    Searchable<Root>,
    ReadsAsNumber<Null, Root>,
    HasFallback<Value, string, Root> {
  /** The number of code points. */
  length(): Count<Root>;
  /** Ignores case in all scripts. Accents still count. */
  ignoringCase(): Equatable<string, string, Null, Root> & Searchable<Root>;
}

// A callback may return a condition on an object around the item, whose type is not known here.
type ItemRule<Item> =
  Specification<Item> | ((item: FieldsOf<Item>) => Specification<Item> | Specification<never>);

type Extreme = string | number | bigint | Date | Instant;
type ExtremeField<Kind, Root> = [Kind] extends [never] ? ExactNumber<null, Root> : Field<Kind | null, Root>;

interface ListField<Item, Root> {
  some(rule: ItemRule<Item>): Specification<Root>;
  /** True for an empty or absent list. */
  every(rule: ItemRule<Item>): Specification<Root>;
  none(rule: ItemRule<Item>): Specification<Root>;
  includes(
    value: Exclude<Item, undefined> | (Item extends Date | Instant ? Date | Instant : never),
  ): Specification<Root>;
  /** The items that satisfy a rule, for any other operator of a list. */
  filter(rule: ItemRule<Item>): ListField<Item, Root>;
  /** It is 0 for an absent list. */
  count(rule?: ItemRule<Item>): Count<Root>;
  /** The exact sum. Absent values are skipped, and with none left it is 0. */
  sum(value: (item: FieldsOf<Item>) => OtherField<number | bigint>): ExactNumber<never, Root>;
  /** Absent values are skipped, and with none left it is absent. */
  min<Kind extends Extreme>(value: (item: FieldsOf<Item>) => OtherField<Kind>): ExtremeField<Kind, Root>;
  max<Kind extends Extreme>(value: (item: FieldsOf<Item>) => OtherField<Kind>): ExtremeField<Kind, Root>;
  /** True for an absent list too. */
  isEmpty(): Specification<Root>;
  length(): Count<Root>;
}

/** A method named `get…` that needs no argument is read like a field. */
type Member<Key, Value, Null, Root> = Field<Value | Null, Root> &
  (Key extends `get${string}`
    ? IsAny<Value> extends true
      ? unknown
      : NonNullable<Value> extends () => infer Result
        ? () => Field<Result | Null, Root>
        : unknown
    : unknown);

// The keys go through `& string`, so that a union gives its shared fields and does not distribute.
type ObjectField<Value, Null, Root> = {
  readonly [Key in keyof Value & string]: Member<
    Key,
    Value[Key],
    Null extends null ? undefined : never,
    Root
  >;
} & {
  /** False for an absent object. */
  matches(rule: Specification<Value>): Specification<Root>;
};

/** A value object equals an operand if each own field of that operand is equal, to any depth. */
interface ValueObjectField<Value, Null, Root> {
  eq(value: Value | Null): Specification<Root>;
  ne(value: Value | Null): Specification<Root>;
  in(values: readonly (Value | Null)[] | ReadonlySet<Value | Null>): Specification<Root>;
  notIn(values: readonly (Value | Null)[] | ReadonlySet<Value | Null>): Specification<Root>;
}

interface InstantField<Null, Root>
  extends Ordered<Date | Instant, Date | Instant, Null, Root>, HasFallback<Date, Date | Instant, Root> {
  plus(duration: Duration): Field<Date | null, Root>;
  minus(duration: Duration): Field<Date | null, Root>;
}

interface Steps<Root> {
  /** Steps into a value whose type is unknown, such as JSON. Anything that is not there is absent. */
  at(...steps: (string | number)[]): Field<unknown, Root>;
}

interface UntypedField<Root>
  extends
    Ordered<Scalar | Instant, Scalar | Instant, null, Root>,
    ReadsAsNumber<null, Root>,
    Searchable<Root>,
    Steps<Root>,
    ListField<unknown, Root> {
  readonly [holds]: never;
  ignoringCase(): Equatable<string, string, null, Root> & Searchable<Root>;
  orElse(value: Scalar | OtherField<unknown>): Field<unknown, Root>;
}

type Operators<Value, Null, Root> = [Value] extends [string]
  ? TextField<Value, Null, Root>
  : [Value] extends [number]
    ? NumberField<Value, number, Null, Root>
    : [Value] extends [bigint]
      ? NumberField<Value, bigint, Null, Root>
      : [Value] extends [boolean]
        ? Equatable<Value, boolean, Null, Root> & HasFallback<Value, boolean, Root>
        : [Value] extends [Date]
          ? InstantField<Null, Root>
          : [Value] extends [Scalar]
            ? Equatable<Value, Value, Null, Root> & ReadsAsNumber<Null, Root>
            : [Value] extends [readonly (infer Item)[]]
              ? ListField<Item, Root>
              : // A union of text and objects, such as Prisma's JsonValue, says as little as `unknown`.
                string extends Value
                ? UntypedField<Root>
                : OtherOperators<Value, Null, Root> &
                    ObjectField<Value, Null, Root> &
                    (string extends keyof Value ? Steps<Root> : unknown);

/** A collection and a decimal are objects too, so a rule can still read their fields. */
type OtherOperators<Value, Null, Root> = [Value] extends [ReadonlyMap<unknown, unknown> | Iterator<unknown>]
  ? unknown
  : [Value] extends [Iterable<infer Item>]
    ? ListField<Item, Root>
    : [Value] extends [DecimalObject]
      ? OrderedByValue<Null, Root> &
          ReadsAsNumber<Null, Root> &
          Arithmetic<Root> &
          Sortable &
          OtherField<number>
      : [Value] extends [Date | Instant]
        ? InstantField<Null, Root>
        : ValueObjectField<Value, Null, Root>;

type NullOf<Value> = null extends Value ? null : undefined extends Value ? null : never;

/** A field inside `where`, with the operators that its type allows. */
export type Field<Value, Root> = AnyField<Value, Root> &
  (IsAny<Value> extends true
    ? Value
    : IsUnknown<Value> extends true
      ? UntypedField<Root>
      : Operators<NonNullable<Value>, NullOf<Value>, Root>);

/** What `where` passes to its callback. */
export type FieldsOf<T> = Field<T, T>;

/** A field or a computed value that a key may have. */
export type KeyValue = Pick<AnyField<never, never>, 'isNull'> | Sortable;
