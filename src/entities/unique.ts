import { interpret } from '../rules/evaluation/interpret.js';
import { InvalidSpecificationError, kindOf } from '../rules/expression/errors.js';
import type { Expression, Node, Path, Scalar } from '../rules/expression/expression.js';
import { comparison, junction, NEVER } from '../rules/expression/nodes.js';
import { numberText } from '../rules/expression/numbers.js';
import { isObject, isPromise } from '../rules/expression/objects.js';
import { readPath, toPath } from '../rules/expression/paths.js';
import { requireSpecification } from '../rules/specification/brand.js';
import { toOperand } from '../rules/specification/operands.js';
import { fromExpression, type Specification } from '../rules/specification/specification.js';
import { bytesAsText, hexIn, sameBytes } from './bytes.js';

/** A field, or a dotted path into one. */
export type FieldPath<T> = (keyof T & string) | `${keyof T & string}.${string}`;

/** A rule that matches the entities with the same key values as one entity. Each method returns a new key. */
export interface UniqueKey<T> extends Specification<T> {
  /** Compares the key's text fields ignoring case. */
  ignoringCase(): UniqueKey<T>;
  /** Makes null and undefined count as a value. Without this, a key with such a field clashes with nothing. */
  nullsEqual(): UniqueKey<T>;
  /** Holds only between entities that both satisfy `scope`, such as those not deleted. */
  among(scope: Specification<T>): UniqueKey<T>;
  /** Replaces the message of the key's violation. The index and the locks that the key uses stay the same. */
  withMessage(text: string): UniqueKey<T>;
}

/** The fields and options of a unique key, without any entity's values. */
export type KeyShape = Pick<Node<'unique'>, 'paths' | 'ignoringCase' | 'nullsEqual' | 'among'>;

/** One entity's value for each field of a key. */
export type KeyValues = readonly (Scalar | null)[];

/**
 * Declares a unique key of one or more fields, with the values that `entity` has now.
 *
 * @example
 * class Account {
 *   constructor(readonly tenantId: number, readonly email: string) {}
 *   uniqueness(): Uniqueness { return unique(this, 'tenantId', 'email').ignoringCase(); }
 * }
 */
export function unique<T extends object>(entity: T, ...fields: readonly FieldPath<T>[]): UniqueKey<T> {
  const hasNames = fields.length > 0 && fields.every((field) => typeof field === 'string' && field !== '');
  if (!isObject(entity) || isPromise(entity) || !hasNames)
    throw new InvalidSpecificationError(
      `unique() got ${[entity, ...fields].map(kindOf).join(', ')}. Pass the entity and then its field names, as in unique(this, 'name').`,
    );
  const paths = Object.freeze(fields.map(toPath));
  const values = Object.freeze(paths.map((path) => keyValueAt(entity, path)));

  const build = (shape: KeyShape, inScope: boolean, text?: string): UniqueKey<T> => {
    const rule = inScope ? sameKey(shape, values) : NEVER;
    const node = { kind: 'unique', ...shape, values, rule } as const;
    if (text !== undefined) Object.defineProperty(node, 'message', { value: () => text });
    const key = fromExpression<T>(Object.freeze(node));
    const among = (scope: unknown): UniqueKey<T> => {
      const { expression } = requireSpecification(scope, 'among()');
      const all = junction('and', shape.among ? [shape.among, expression] : [expression]);
      return build({ ...shape, among: all }, inScope && interpret(expression)(entity), text);
    };
    // These methods are not enumerable, so that mock libraries compare only the expression.
    const define = (name: string, value: unknown): unknown => Object.defineProperty(key, name, { value });
    define('ignoringCase', () => build({ ...shape, ignoringCase: true }, inScope, text));
    define('nullsEqual', () => build({ ...shape, nullsEqual: true }, inScope, text));
    define('withMessage', (given: unknown) => build(shape, inScope, requireMessage(given)));
    return define('among', among) as UniqueKey<T>;
  };
  return build({ paths, ignoringCase: false, nullsEqual: false, among: undefined }, true);
}

/** Reads one field of a key. A decimal object, such as a Decimal.js value, is read as its digits, and bytes as text. */
function keyValueAt(entity: object, path: Path): Scalar | null {
  for (let steps = 1; steps < path.length; steps++)
    if (isPromise(readPath(entity, path.slice(0, steps))))
      throw new InvalidSpecificationError(
        `The field ${path.join('.')} of unique() is behind a promise, as in a lazy relation. Give the foreign key a field of its own, and name that.`,
      );
  const value = readPath(entity, path);
  const digits = isObject(value) && typeof value.toFixed === 'function' ? numberText(value) : undefined;
  return toOperand(digits ?? bytesAsText(value) ?? value ?? null, `The field ${path.join('.')} of unique()`);
}

function requireMessage(text: unknown): string {
  if (typeof text === 'string' && text !== '') return text;
  throw new InvalidSpecificationError(
    `withMessage() got ${text === '' ? 'empty text' : kindOf(text)}. Pass the text of the violation.`,
  );
}

/** The rule that finds the entities in the key's scope that have these values. */
export function sameKey(shape: KeyShape, values: KeyValues): Expression {
  if (!shape.nullsEqual && values.includes(null)) return NEVER;
  const parts = values.map((value, index) => {
    const path = shape.paths[index] as Path;
    if (hexIn(value) !== undefined) return sameBytes(path, String(value));
    const view = shape.ignoringCase && typeof value === 'string' ? 'folded' : 'value';
    return comparison({ path, view }, 'eq', value);
  });
  return junction('and', shape.among ? [...parts, shape.among] : parts);
}
