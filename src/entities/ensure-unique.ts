import type { Violation } from '../rules/evaluation/violations.js';
import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import { comparison, negation, valueAt } from '../rules/expression/nodes.js';
import { isPromise } from '../rules/expression/objects.js';
import { misspeltOptionIn } from '../rules/expression/options.js';
import { isAbsent, readPath, toPath } from '../rules/expression/paths.js';
import { toOperand } from '../rules/specification/operands.js';
import { operandsOf } from '../rules/specification/parts.js';
import { fromExpression, type Specification } from '../rules/specification/specification.js';
import { clashViolation } from './clash.js';
import { uniquenessOf } from './declarations.js';
import { UniquenessError } from './errors.js';

/**
 * Throws `UniquenessError` if `repository` holds an entity that `entity` clashes with. It calls `exists` once for each
 * rule and takes no lock, so a concurrent write can still add a duplicate. A repository's own `save` is safe from that.
 *
 * @example
 * await ensureUnique(orders, order);
 */
export async function ensureUnique<T extends object>(
  repository: { exists(specification: Specification<T>): Promise<boolean> | boolean },
  entity: T,
  options: { readonly key?: (keyof T & string) | 'id' } = {},
): Promise<void> {
  const [miss] = misspeltOptionIn(options, { key: 'string' }) ?? [];
  if (miss !== undefined)
    throw new InvalidArgumentError(`ensureUnique() has no option ${miss}. Did you mean key?`);
  if (isPromise(entity))
    throw new InvalidArgumentError('ensureUnique() got a promise as its entity. Await it first.');
  const { key = 'id' } = options;
  const path = toPath(key);
  const own = readPath(entity, path);
  const notSelf = isAbsent(own)
    ? undefined
    : fromExpression<T>(negation(comparison(valueAt(path), 'eq', toOperand(own, `The key field ${key}`))));
  const violations: Violation[] = [];
  for (const rule of operandsOf(uniquenessOf(entity), 'or') as Specification<T>[]) {
    const clashes: unknown = await repository.exists(notSelf ? rule.and(notSelf) : rule);
    if (typeof clashes !== 'boolean')
      throw new InvalidArgumentError(
        `exists() answered ${kindOf(clashes)} when ensureUnique() needed true or false. If it is a mock, stub exists().`,
      );
    if (clashes) violations.push(clashViolation(rule.expression, entity));
  }
  if (violations.length > 0) throw new UniquenessError(violations);
}
