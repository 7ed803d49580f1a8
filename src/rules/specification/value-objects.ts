// A value object equals another if each of its own fields does, to any depth. So as an operand it stands for one condition
// on each of those fields, and the rule that results is stored, printed and proved like any other.

import { InvalidSpecificationError } from '../expression/errors.js';
import type { Expression, Path, Scalar } from '../expression/expression.js';
import { timeIn } from '../expression/instants.js';
import { comparison, junction, numberTest, valueAt } from '../expression/nodes.js';
import { numberText } from '../expression/numbers.js';
import {
  className,
  type Fields,
  hasPrivateFields,
  isObject,
  isPlainObject,
  isPromise,
} from '../expression/objects.js';
import { childPath } from '../expression/paths.js';
import { isBranded } from './brand.js';
import { toOperand } from './operands.js';

/** One field of a value object, by its whole path. */
export interface Leaf {
  readonly path: Path;
  readonly value: Scalar | null;
  /** It is set for the digits of a decimal object, which is compared by its value. */
  readonly isDecimal?: true;
}

type Place = { toString(): string };

export function isValueObject(value: unknown): value is Fields {
  return (
    isObject(value) &&
    Object.prototype.toString.call(value) === '[object Object]' &&
    (timeIn(value) ?? decimalDigits(value)) === undefined &&
    !isPromise(value) &&
    !isBranded(value)
  );
}

/** Returns the digits of a decimal object, such as a value of decimal.js. */
export function decimalDigits(value: unknown): string | undefined {
  return isObject(value) && typeof value.toFixed === 'function' ? numberText(value) : undefined;
}

/** Lists the fields of a value that stands at `path`, sorted by name. An error message starts with `place`. */
export function leavesOf(value: unknown, path: Path, place: Place, holders: readonly unknown[] = []): Leaf[] {
  const refuse = (problem: string): never => {
    throw new InvalidSpecificationError(`${String(place)} got ${problem}.`);
  };
  const inner = ([name, field]: [string, unknown]): Leaf[] =>
    typeof field === 'function'
      ? []
      : leavesOf(field ?? null, childPath(path, name), place, [...holders, value]);
  if (holders.includes(value)) refuse('an object that holds itself. Name one of its fields, such as its id');
  if (Array.isArray(value) && holders.length > 0)
    return [...Object.entries(value), ['length', value.length] as [string, unknown]].flatMap(inner);
  const digits = decimalDigits(value);
  if (digits !== undefined) return [{ path, value: digits, isDecimal: true }];
  if (!isValueObject(value)) return [{ path, value: toOperand(value, place) }];
  const leaves = Object.entries(value)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(inner);
  if (leaves.length === 0 || hasPrivateFields(value))
    refuse(
      `${isPlainObject(value) ? 'an object with no field' : `an instance of ${className(value)}, whose state is not in visible fields`}. ` +
        'Compare one of its fields or getters, as in email.getValue().eq(other.getValue())',
    );
  return leaves;
}

/** What a field of text, a number or a Date has too. */
const SCALAR_MEMBERS: readonly object[] = [Object(''), Object(0), Object(0n), Date.prototype] as object[];

/** Returns the rule that the value at `path` equals a value object. */
export function equalTo(value: Fields, path: Path, place: Place): Expression {
  const leaves = leavesOf(value, path, place);
  const tellsApart = ({ path: { [path.length]: name = '' }, value: own }: Leaf): boolean =>
    own !== null && !/^\d+$/.test(name) && !SCALAR_MEMBERS.some((members) => name in members);
  // A plain object may come from a request, and `{ length: 32 }` or `{ other: null }` would equal any such text.
  if (isPlainObject(value) && !leaves.some(tellsApart))
    throw new InvalidSpecificationError(
      `${String(place)} got an object that would equal values of any kind. Check where it comes from, or name one of its fields.`,
    );
  const tests = leaves.map((leaf) => {
    const test = comparison(valueAt(leaf.path), 'eq', leaf.value);
    return leaf.isDecimal ? numberTest(test) : test;
  });
  return junction('and', tests);
}
