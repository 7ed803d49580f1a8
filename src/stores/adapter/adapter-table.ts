import type { IdOf, RepositoryDefinition } from '../../repositories/mapping/definition.js';
import { toMapping } from '../../repositories/mapping/definitions/to-mapping.js';
import { repositoryOf } from '../../repositories/methods.js';
import type { Repository } from '../../repositories/repository.js';
import { Table } from '../../repositories/table.js';
import { InvalidArgumentError } from '../../rules/expression/errors.js';
import { isObject } from '../../rules/expression/objects.js';
import { asStoreAdapter } from '../contract.js';
import type { Adapter } from './adapter.js';

const PRIMITIVES = ['select', 'count', 'insert', 'update', 'delete', 'transaction'] as const;

/**
 * Derives the whole repository, with its rules enforced, from an adapter's few primitives.
 *
 * @example
 * const orders = createRepository<Order>(myAdapter(), { name: 'orders', key: 'id' });
 */
export function createRepository<T, K = IdOf<T>>(
  adapter: Adapter,
  definition: RepositoryDefinition<T, K>,
): Repository<T, K> {
  const missing = PRIMITIVES.filter((name) => !isObject(adapter) || typeof adapter[name] !== 'function');
  if (missing.length > 0)
    throw new InvalidArgumentError(`The adapter lacks methods. Add: ${missing.join(', ')}.`);
  const mapping = toMapping(definition);
  return repositoryOf(new Table(mapping, asStoreAdapter(adapter, mapping)));
}
