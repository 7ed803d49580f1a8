/** A value that a rule can compare with. */
export type Scalar = string | number | bigint | boolean | Date;

/** Field names from the candidate inwards. The empty path is the candidate itself. */
export type Path = readonly string[];

/** What a condition looks at: the value at `path`, as it is, case-folded, or measured. */
export interface Subject {
  readonly path: Path;
  readonly view: 'value' | 'folded' | 'length';
}

/** The views used internally. Lowering gives the view `number` to a condition inside `asNumber`. */
export type View = Subject['view'] | 'number';

export interface Viewed {
  readonly path: Path;
  readonly view: View;
}

/** The operators of a `compare` or `compareFields` node. `ne` is stored as `not` of `eq`. */
export type Comparison = 'eq' | 'gt' | 'gte' | 'lt' | 'lte';

/** The operators of a `search` node. */
export type Search = 'contains' | 'startsWith' | 'endsWith';

/** A test of one value. */
export type ValueTest =
  | (Subject & { readonly kind: 'compare'; readonly operator: Comparison; readonly value: Scalar })
  | (Subject & { readonly kind: 'compareFields'; readonly operator: Comparison; readonly other: Subject })
  | (Subject & { readonly kind: 'between'; readonly low: Scalar; readonly high: Scalar })
  | (Subject & { readonly kind: 'in'; readonly values: readonly (Scalar | null)[] });

/** What a rule computes over the items of a list. The last three give true or false. */
export type Aggregation = 'count' | 'sum' | 'min' | 'max' | 'some' | 'every' | 'none';

/** An operator that `defineOperator` has made, as a rule holds it. */
export interface OperatorDefinition {
  readonly name: string;
  readonly inMemory: (value: never, ...args: never[]) => boolean;
  readonly sql?:
    Readonly<Record<string, ((value: string, ...args: string[]) => string) | undefined>> | undefined;
  readonly mongodb?: ((value: unknown, ...args: unknown[]) => unknown) | undefined;
}

/** A value that a rule reads or computes. */
export type Term =
  /** `outer` counts the aggregates around it through which it reaches. With 0, it is a field of the nearest item. */
  | { readonly kind: 'field'; readonly path: Path; readonly outer: number }
  | { readonly kind: 'constant'; readonly value: Scalar | null }
  | {
      readonly kind: 'call';
      readonly operator: string;
      readonly args: readonly Term[];
      /** It is set if the operator is the user's own. */
      readonly definition?: OperatorDefinition;
    }
  /** `where` and `value` are about one item of the list. */
  | {
      readonly kind: 'aggregate';
      readonly operator: Aggregation;
      readonly list: Term;
      readonly where: Expression;
      readonly value?: Term;
    };

/** The term of one kind. */
export type TermOf<Kind extends Term['kind']> = Extract<Term, { readonly kind: Kind }>;

/**
 * A rule as frozen data. Releases may add kinds, so an adapter throws `UntranslatableError` for one that it
 * does not know. docs/adapters.md gives the meaning of each.
 */
export type Expression =
  | { readonly kind: 'and'; readonly operands: readonly Expression[] }
  | { readonly kind: 'or'; readonly operands: readonly Expression[] }
  | { readonly kind: 'not'; readonly operand: Expression }
  | {
      readonly kind: 'named';
      readonly name: string;
      /** The class. A rule that was deserialized has none. */
      readonly type: object | undefined;
      readonly rule: Expression;
    }
  | {
      readonly kind: 'unique';
      readonly paths: readonly Path[];
      readonly values: readonly (Scalar | null)[];
      readonly ignoringCase: boolean;
      readonly nullsEqual: boolean;
      readonly among: Expression | undefined;
      /** It is set if a part of the key is computed. Each term then takes the place of its path, which is its first field. */
      readonly terms?: readonly Term[];
      readonly onlyWhenChanged?: true;
      /** The same key in terms of the other kinds. Translating this is enough. */
      readonly rule: Expression;
    }
  | { readonly kind: 'absent'; readonly path: Path }
  | ValueTest
  /** The condition reads its fields as exact numbers, and its operands are numeric text. */
  | { readonly kind: 'asNumber'; readonly condition: ValueTest }
  | (Subject & { readonly kind: 'search'; readonly operator: Search; readonly value: string })
  | {
      readonly kind: 'quantifier';
      readonly path: Path;
      readonly operator: 'some' | 'every' | 'none';
      readonly rule: Expression;
    }
  /** The condition reads the values of the terms as the fields '0' and '1'. With none, the one term is itself a test. */
  | { readonly kind: 'computed'; readonly terms: readonly Term[]; readonly condition: Expression | undefined }
  /** Inside an aggregate, a condition on the object that is this many aggregates further out. */
  | { readonly kind: 'outer'; readonly levels: number; readonly condition: Expression }
  | { readonly kind: 'matches'; readonly path: Path; readonly rule: Expression }
  | {
      readonly kind: 'satisfies';
      readonly path: Path;
      readonly test: (value: never, ...args: never[]) => unknown;
      readonly args: readonly unknown[];
    }
  | {
      readonly kind: 'predicate';
      readonly name: string;
      readonly type: object;
      /** The instance's public fields. */
      readonly fields: Readonly<Record<string, unknown>>;
      /** Set when the instance has state that cannot be read, which makes it equal only to itself. */
      readonly identity: symbol | undefined;
      /** Runs the instance. Not enumerable, so that mock libraries do not compare it. */
      readonly test: (candidate: unknown) => unknown;
    };

/** The expression of one kind. */
export type Node<Kind extends Expression['kind']> = Extract<Expression, { readonly kind: Kind }>;
