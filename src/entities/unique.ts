import { interpret } from '../rules/evaluation/interpret.js';
import { InvalidSpecificationError, kindOf } from '../rules/expression/errors.js';
import { junction } from '../rules/expression/nodes.js';
import { isFunction, isObject, isPromise } from '../rules/expression/objects.js';
import { toPath } from '../rules/expression/paths.js';
import { fieldTerm } from '../rules/expression/terms.js';
import { requireSpecification } from '../rules/specification/brand.js';
import type { FieldsOf, KeyValue } from '../rules/specification/field-types.js';
import { fromExpression, type Specification } from '../rules/specification/specification.js';
import { recordList } from '../rules/specification/where.js';
import { type DeclaredKey, keyNode, keyPartOf } from './key-nodes.js';

/** A field, or a dotted path into one. */
export type FieldPath<T> = (keyof T & string) | `${keyof T & string}.${string}`;

/** A path that starts with a call of a getter method, such as `getProps().email`. */
type GetterPath = `get${string}()${'' | `.${string}`}`;

/** A rule that matches the entities with the same key values as one entity. Each method returns a new key. */
export interface UniqueKey<T> extends Specification<T> {
  /** Compares the key's text fields ignoring case. */
  ignoringCase(): UniqueKey<T>;
  /** Makes null and undefined count as a value. Without this, a key with such a field clashes with nothing. */
  nullsEqual(): UniqueKey<T>;
  /** Holds only between entities that both satisfy `scope`, such as those not deleted. */
  among(scope: Specification<T>): UniqueKey<T>;
  /** Passes an update that leaves the key as it is stored, for a table that has duplicates from before. */
  onlyWhenChanged(): UniqueKey<T>;
  /** Replaces the message of the key's violation. The index and the locks that the key uses stay the same. */
  withMessage(text: string): UniqueKey<T>;
}

/**
 * Declares a unique key of one or more fields, with the values that `entity` has now. A field may hold a value object.
 *
 * @example
 * class Account {
 *   constructor(readonly tenantId: number, readonly email: string) {}
 *   uniqueness(): Uniqueness { return unique(this, 'tenantId', 'email').ignoringCase(); }
 * }
 */
export function unique<T extends object>(
  entity: T,
  ...fields: readonly (FieldPath<T> | GetterPath)[]
): UniqueKey<T>;
/**
 * Declares a unique key whose parts are computed.
 *
 * @example
 * unique(order, (own) => [own.status.ignoringCase(), own.total.orElse(0)]);
 */
export function unique<T extends object>(
  entity: T,
  parts: (fields: FieldsOf<T>) => KeyValue | readonly KeyValue[],
): UniqueKey<T>;
export function unique<T extends object>(entity: T, ...fields: readonly unknown[]): UniqueKey<T> {
  const terms =
    fields.length === 1 &&
    isFunction(fields[0]) &&
    recordList(fields[0], 'unique()', (part, termOf) => termOf(part));
  const hasNames = terms
    ? terms.length > 0
    : fields.length > 0 && fields.every((field) => typeof field === 'string' && field !== '');
  if (!isObject(entity) || isPromise(entity) || !hasNames)
    throw new InvalidSpecificationError(
      `unique() got ${[entity, ...fields].map(kindOf).join(', ')}. Pass the entity and then its field names, as in unique(this, 'name').`,
    );
  const build = (declared: DeclaredKey): UniqueKey<T> => {
    const key = fromExpression<T>(keyNode(declared));
    const among = (scope: unknown): UniqueKey<T> => {
      const { expression } = requireSpecification(scope, 'among()');
      const all = junction('and', declared.among ? [declared.among, expression] : [expression]);
      return build({
        ...declared,
        among: all,
        isInScope: declared.isInScope && interpret(expression)(entity),
      });
    };
    // These methods are not enumerable, so that mock libraries compare only the expression.
    const define = (name: string, value: unknown): unknown => Object.defineProperty(key, name, { value });
    define('ignoringCase', () => build({ ...declared, ignoringCase: true }));
    define('nullsEqual', () => build({ ...declared, nullsEqual: true }));
    define('onlyWhenChanged', () => build({ ...declared, onlyWhenChanged: true }));
    define('withMessage', (given: unknown) => {
      const text = requireMessage(given);
      return build({ ...declared, message: () => text });
    });
    return define('among', among) as UniqueKey<T>;
  };
  const parts = (terms || fields.map((field) => fieldTerm(toPath(String(field))))).map((term) =>
    keyPartOf(entity, term),
  );
  return build({
    parts,
    ignoringCase: false,
    nullsEqual: false,
    among: undefined,
    isInScope: true,
    message: undefined,
  });
}

function requireMessage(text: unknown): string {
  if (typeof text === 'string' && text !== '') return text;
  throw new InvalidSpecificationError(
    `withMessage() got ${text === '' ? 'empty text' : kindOf(text)}. Pass the text of the violation.`,
  );
}
