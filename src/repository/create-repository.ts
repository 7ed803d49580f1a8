import { InvalidArgumentError } from '../expression/errors.js';
import { isObject } from '../expression/objects.js';
import type { IdOf, RepositoryDefinition } from '../mapping/definition.js';
import { toMapping } from '../mapping/definitions/to-mapping.js';
import { Table } from '../querying/table.js';
import type { Adapter } from '../storage/adapter.js';
import { asStoreAdapter } from '../storage/store-adapter.js';
import { repositoryOf } from './methods.js';
import type { Repository } from './repository.js';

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
