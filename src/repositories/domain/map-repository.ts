import { InvalidArgumentError, kindOf } from '../../rules/expression/errors.js';
import { type Fields, isFunction, isObject } from '../../rules/expression/objects.js';
import { misspeltOptionIn } from '../../rules/expression/options.js';
import { toPath } from '../../rules/expression/paths.js';
import { expressionOf } from '../../rules/specification/brand.js';
import { fromExpression, type Specification } from '../../rules/specification/specification.js';
import { UnsupportedError } from '../errors.js';
import { INTERNALS, type Internals } from '../methods.js';
import type { Repository } from '../repository.js';
import type { StoreRepository } from '../store-repository.js';
import { domainReads, type Mapped } from './domain-reads.js';
import { domainWrites } from './domain-writes.js';
import { FieldNames } from './field-names.js';
import { Mapper } from './mapper.js';
import { Translation } from './translation.js';

/** How `mapRepository` gets from a row to a domain class, and back. Either function may return a promise. */
export interface DomainMapping<T, Row, Saved = Row> {
  /** After a save, it runs before the commit, so that nothing is stored if it throws. */
  readonly toDomain: (row: Row) => T | PromiseLike<T>;
  readonly toRecord: (entity: T) => Saved | PromiseLike<Saved>;
  /**
   * Maps a path of the class, and all beneath it, to a path of the row, or to `''` for the row itself. Any other path keeps
   * its name, and `getEmail()` is named `email`.
   */
  readonly fields?: Readonly<Record<string, string>> | undefined;
}

/** A repository of a domain class, over the repository of its rows. Its key is the row's. */
export interface MappedRepository<T, K> extends Repository<T, K> {
  /** The same repository, limited to a rule. It neither shows nor changes an entity outside it. */
  within(specification: Specification<T>): MappedRepository<T, K>;
  /** The same repository, whose rows also load these relations before they are mapped. */
  including(...relations: string[]): MappedRepository<T, K>;
  /** The statements that create an index for each key that `sample` declares. A store in memory has none. */
  uniqueIndexes(sample: T): string[];
}

type AnyRepository = Record<'getOne' | 'save' | 'findByKey', (given: never) => Promise<unknown>>;
// A store's repository may have two signatures for a method, such as one for rows with relations and one for rows without.
type LoadedBy<Method> = Method extends {
  (rule: never): Promise<infer One>;
  (rule: never, none: never): Promise<infer Other>;
}
  ? One & Other
  : never;
type TakenBy<Method> = Method extends {
  (given: infer One): unknown;
  (given: infer Other, none: never): unknown;
}
  ? One | Other
  : never;

/**
 * Gives a repository of a domain class that is not the row. Rules, orders and violations speak of that class, and the store
 * answers and enforces them.
 *
 * @example
 * const receipts = mapRepository(orders, {
 *   toDomain: (row) => ({ row, amount: row.total }),
 *   toRecord: (receipt) => ({ ...receipt.row, total: receipt.amount }),
 *   fields: { amount: 'total' },
 * });
 */
export function mapRepository<T, Rows extends AnyRepository>(
  rows: Rows,
  mapping: DomainMapping<T, LoadedBy<Rows['getOne']>, TakenBy<Rows['save']>>,
): MappedRepository<T, TakenBy<Rows['findByKey']>> {
  const { table } = internalsOf(rows);
  if (!isObject(mapping))
    throw new InvalidArgumentError(
      `mapRepository() got ${kindOf(mapping)} as its mapping. Pass { toDomain, toRecord, fields }.`,
    );
  const [miss, meant] =
    misspeltOptionIn(mapping, { toDomain: 'function', toRecord: 'function', fields: 'object' }) ?? [];
  if (miss !== undefined)
    throw new InvalidArgumentError(`mapRepository() has no option ${miss}. Did you mean ${String(meant)}?`);
  const own = rows as unknown as Mapped['rows'];
  const repository: object = mappedOver({
    rows: own,
    unscoped: own,
    mapper: new Mapper(mapping, table.mapping.name),
    names: new FieldNames(mapping.fields ?? {}, table.mapping),
    scopePairs: [],
    agreements: new Map(),
    samples: new Map(),
  });
  return repository as MappedRepository<T, unknown>;
}

function mappedOver(mapped: Mapped): MappedRepository<Fields, unknown> {
  const { rows, names, unscoped, scopePairs } = mapped;
  const asStore = (repository: Mapped['rows'], method: string): StoreRepository<Fields, unknown> => {
    if (method in repository) return repository as StoreRepository<Fields, unknown>;
    throw new UnsupportedError(
      `The repository of ${names.mapping.name} has no ${method}(), since it is made from an adapter. Write a store for it.`,
    );
  };
  return {
    ...domainReads(mapped),
    ...domainWrites(mapped, internalsOf(rows)),
    within(specification) {
      const translation = new Translation(names);
      const rule = fromExpression<Fields>(translation.rule(expressionOf(specification, 'within')));
      const pairs = [...scopePairs, ...translation.pairs.values()];
      return mappedOver({ ...mapped, rows: asStore(rows, 'within').within(rule), scopePairs: pairs });
    },
    including(...relations) {
      const own = relations.map((name: unknown) =>
        typeof name === 'string' ? names.toRow(toPath(name)).join('.') : name,
      );
      const widened = (repository: Mapped['rows']): Mapped['rows'] =>
        asStore(repository, 'including').including(...(own as never[]));
      // With more relations loaded, more fields can be compared, so each gets a new sample.
      return mappedOver({ ...mapped, rows: widened(rows), unscoped: widened(unscoped), samples: new Map() });
    },
  };
}

function internalsOf(repository: unknown): Internals {
  const get: unknown = isObject(repository) && Reflect.get(repository, INTERNALS);
  const internals = isFunction(get) ? get() : undefined;
  if (isObject(internals) && isFunction(internals.save)) return internals as unknown as Internals;
  throw new InvalidArgumentError(
    `mapRepository() got ${kindOf(repository)} that no store has made, so it could not enforce the class's rules. ` +
      'Pass the result of store.repository(). In a test, use a store in memory, or mock the mapped repository itself.',
  );
}
