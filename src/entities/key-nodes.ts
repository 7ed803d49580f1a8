// Turns what `unique()` was told into the node that stores check and index.

import { valueReader } from '../rules/evaluation/interpret.js';
import { InvalidSpecificationError } from '../rules/expression/errors.js';
import type { Expression, Node, Path, Scalar, Term } from '../rules/expression/expression.js';
import {
  absence,
  comparison,
  junction,
  type Message,
  messageOf,
  negation,
  NEVER,
  isNever,
} from '../rules/expression/nodes.js';
import { isFunction, isPromise } from '../rules/expression/objects.js';
import { readPath } from '../rules/expression/paths.js';
import { wordsOf } from '../rules/expression/print.js';
import { fieldTerm } from '../rules/expression/terms.js';
import { toOperand } from '../rules/specification/operands.js';
import { decimalDigits, type Leaf, leavesOf } from '../rules/specification/value-objects.js';
import { bytesAsText, hexIn, sameBytes } from './bytes.js';
import { hasValue, pathsIn, unfolded } from './key-terms.js';

/** The fields and options of a unique key, without any entity's values. */
export type KeyShape = Pick<Node<'unique'>, 'paths' | 'ignoringCase' | 'nullsEqual' | 'among' | 'terms'>;

/** One entity's value for each field of a key. */
export type KeyValues = readonly (Scalar | null)[];

/** One field that `unique()` names. It has one leaf, unless it holds a value object of several fields. */
export interface KeyPart {
  readonly path: Path;
  readonly leaves: readonly Leaf[];
  /** It is set for a computed part. That has one leaf, whose path is the first field that it reads. */
  readonly term?: Term;
}

/** A key as an entity declares it. */
export interface DeclaredKey extends Omit<KeyShape, 'paths' | 'terms'> {
  readonly onlyWhenChanged?: true | undefined;
  readonly parts: readonly KeyPart[];
  /** It is true if the entity itself satisfies `among`. */
  readonly isInScope: boolean;
  readonly message: Message | undefined;
}

/** Reads one field of a key. A decimal object, such as a Decimal.js value, is read as its digits, and bytes as text. */
export function keyPartAt(entity: object, path: Path): KeyPart {
  const place = { toString: () => `The field ${path.join('.')} of unique()` };
  for (let steps = 1; steps < path.length; steps++) {
    // A path through either would read nothing, so the key would never be enforced.
    const holder = readPath(entity, path.slice(0, steps));
    if (isPromise(holder))
      throw new InvalidSpecificationError(
        `${String(place)} is behind a promise, as in a lazy relation. Give the foreign key a field of its own, and name that.`,
      );
    if (isFunction(holder))
      throw new InvalidSpecificationError(
        `${String(place)} leads through a method. Add the parentheses of a getter, as in 'getProps().email'.`,
      );
  }
  const value = readPath(entity, path);
  return { path, leaves: leavesOf(bytesAsText(value) ?? value ?? null, path, place) };
}

export function keyPartOf(entity: object, term: Term): KeyPart {
  if (term.kind === 'field') return keyPartAt(entity, term.path);
  const value = valueReader(unfolded(term))(entity) ?? null;
  return computedPart(
    term,
    decimalDigits(value) ?? toOperand(value, `The part ${wordsOf(term, [])} of unique()`),
  );
}

export function computedPart(term: Term, value: Scalar | null): KeyPart {
  const [path = []] = pathsIn(term);
  return { path, term, leaves: [{ path, value }] };
}

/** Two value objects that lack the same field are equal. So only a field that is absent as a whole frees an entity from its key. */
export function keyNode(declared: DeclaredKey): Node<'unique'> {
  const { parts, ignoringCase, message, onlyWhenChanged } = declared;
  let { nullsEqual, among, isInScope } = declared;
  if (!nullsEqual && parts.some(({ leaves }) => leaves.length > 1)) {
    const isPresent = ({ leaves, term }: KeyPart): Expression =>
      junction(
        'or',
        leaves.map(({ path }) => negation(term ? hasValue(unfolded(term), 'value', null) : absence(path))),
      );
    nullsEqual = true;
    among = junction('and', [...parts.map(isPresent), ...(among ? [among] : [])]);
    isInScope &&= parts.every(({ leaves }) => leaves.some(({ value }) => value !== null));
  }
  const all = parts.flatMap(({ leaves }) => leaves);
  const terms = parts.some(({ term }) => term) && {
    terms: parts.flatMap(({ term, leaves }) => term ?? leaves.map(({ path }) => fieldTerm(path))),
  };
  const shape = {
    paths: Object.freeze(all.map(({ path }) => path)),
    ignoringCase,
    nullsEqual,
    among,
    ...terms,
  };
  const values = Object.freeze(all.map(({ value }) => value));
  const node = {
    kind: 'unique',
    ...shape,
    ...(onlyWhenChanged && { onlyWhenChanged }),
    values,
    rule: isInScope ? sameKey(shape, values) : NEVER,
  } as const;
  // Neither property is enumerable, so that mock libraries do not compare them.
  if (message) Object.defineProperty(node, 'message', { value: message });
  if (terms || parts.some(({ path, leaves }) => leaves[0]?.path !== path))
    Object.defineProperty(node, 'declared', { value: declared });
  return Object.freeze(node);
}

export function declaredKeyOf(node: Node<'unique'> & { readonly declared?: DeclaredKey }): DeclaredKey {
  const { paths, values, ignoringCase, nullsEqual, among, rule, declared, onlyWhenChanged } = node;
  if (declared) return declared;
  const parts = paths.map((path, at) => ({ path, leaves: [{ path, value: values[at] ?? null }] }));
  return {
    parts,
    ignoringCase,
    nullsEqual,
    among,
    onlyWhenChanged,
    isInScope: !isNever(rule),
    message: messageOf(node),
  };
}

/** The rule that finds the entities in the key's scope that have these values. */
export function sameKey(shape: KeyShape, values: KeyValues): Expression {
  if (!shape.nullsEqual && values.includes(null)) return NEVER;
  const parts = values.map((value, index) => {
    const path = shape.paths[index] as Path;
    if (hexIn(value) !== undefined) return sameBytes(path, String(value));
    const view = ignoresCaseAt(shape, index) && typeof value === 'string' ? 'folded' : 'value';
    const term = shape.terms?.[index];
    return term ? hasValue(unfolded(term), view, value) : comparison({ path, view }, 'eq', value);
  });
  return junction('and', shape.among ? [...parts, shape.among] : parts);
}

export function ignoresCaseAt({ ignoringCase, terms }: KeyShape, index: number): boolean {
  const term = terms?.[index];
  return ignoringCase || (term !== undefined && unfolded(term) !== term);
}
