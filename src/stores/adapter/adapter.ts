import type { IdOf, RepositoryDefinition } from '../../repositories/mapping/definition.js';
import { toMapping } from '../../repositories/mapping/definitions/to-mapping.js';
import type { Row } from '../../repositories/mapping/forms.js';
import { refuseMapping } from '../../repositories/mapping/mapping.js';
import { repositoryOf } from '../../repositories/methods.js';
import { positionOf } from '../../repositories/querying/ordering.js';
import type { Repository } from '../../repositories/repository.js';
import { NO_INCLUDES, Table } from '../../repositories/table.js';
import { InvalidArgumentError } from '../../rules/expression/errors.js';
import { type Fields, isObject } from '../../rules/expression/objects.js';
import { BaseTable, type NewRow, type SelectedPage } from '../base/base-table.js';
import type { FindQuery, LockNames, Position, Query, RowUpdate, Where } from '../contract.js';

/**
 * The operations from which `createRepository` derives a repository. They deal in records, which are an entity's
 * fields. An adapter may keep the record that it is given, and must return copies.
 */
export interface Adapter {
  select(query: Query): Promise<Fields[]>;
  count(where: Where): Promise<number>;
  /** Stores a new record, making its key if that is absent, and returns what was stored. */
  insert(record: Fields): Promise<Fields>;
  /** Replaces the one record that `where` matches, and returns what was stored, or nothing if none matched. */
  update(record: Fields, where: Where): Promise<Fields | undefined>;
  /** Removes the matching records, and returns their number. */
  delete(where: Where): Promise<number>;
  /** Runs one write all or nothing. A repository never nests these calls. */
  transaction<R>(work: () => Promise<R>): Promise<R>;
  /**
   * Waits for these names, or for the whole table, and holds them until the transaction ends. Without this method,
   * uniqueness is safe against races only if transactions run one at a time.
   */
  lock?(names: LockNames): Promise<void>;
}

const OPERATIONS = ['select', 'count', 'insert', 'update', 'delete', 'transaction'] as const;

/**
 * Derives the whole repository, with its rules enforced, from an adapter's six operations.
 *
 * @example
 * const orders = createRepository<Order>(myAdapter(), { name: 'orders', key: 'id' });
 */
export function createRepository<T, K = IdOf<T>>(
  adapter: Adapter,
  definition: RepositoryDefinition<T, K>,
): Repository<T, K> {
  const missing = OPERATIONS.filter((name) => !isObject(adapter) || typeof adapter[name] !== 'function');
  if (missing.length > 0)
    throw new InvalidArgumentError(`The adapter lacks methods. Add: ${missing.join(', ')}.`);
  const mapping = toMapping(definition);
  const [field] = mapping.relations.keys();
  if (field !== undefined)
    refuseMapping(
      mapping.name,
      `has relations, which need MemoryStore or SqlStore. With an adapter of your own, leave them out and keep ${field} inside the record.`,
    );
  return repositoryOf(new Table(mapping, (table) => new AdapterTable(table, adapter)), NO_INCLUDES);
}

/** The store behind `createRepository`. An adapter promises little: it replaces whole records, one at a time. */
class AdapterTable extends BaseTable {
  override readonly capabilities = {
    locksRows: false,
    writesInBulk: false,
    updatesFields: false,
    returnsStoredRows: false,
    comparesAsLoaded: true,
  };

  constructor(
    table: Table,
    private readonly adapter: Adapter,
  ) {
    super(table);
  }

  select({ where, orderBy, limit, offset }: Query): Promise<Row[]> {
    const sort = orderBy.find(({ nulls, text, term }) => nulls ?? text ?? term);
    if (!sort) return this.adapter.select({ where, orderBy, limit, offset });
    throw new InvalidArgumentError(
      `orderBy has ${sort.term ? 'the computed value' : 'options for'} ${sort.path.join('.')}, which an adapter of your own does not get. Give a ${sort.term ? 'field and a ' : ''}direction alone.`,
    );
  }

  /** With no columns, an order is about the entity, whose values `create` may have converted or computed. */
  protected override async selectAfter(query: FindQuery, after: Position | undefined): Promise<SelectedPage> {
    const page = await super.selectAfter(query, after);
    const { hasColumns, definition, records } = this.mapping;
    if (hasColumns || !definition.create) return page;
    const entityAt = (index: number): unknown => records.toEntities([{ ...page.rows[index] }])[0];
    return { rows: page.rows, positionAt: (index) => positionOf(entityAt(index), query.orderBy) };
  }

  count(where: Where): Promise<number> {
    return this.adapter.count(where);
  }

  insert(rows: readonly NewRow[], omitted: readonly string[]): Promise<Row[]> {
    return Promise.all(rows.map((row) => this.adapter.insert(this.withGeneratedValues(row, omitted))));
  }

  /** With no version that could be stale, a row that has been removed since it was read is inserted again. */
  update(rows: readonly RowUpdate[]): Promise<(Row | undefined)[]> {
    const updateOne = async ({ record, where }: RowUpdate): Promise<Row | undefined> =>
      (await this.adapter.update(record, where)) ??
      (this.mapping.version === undefined ? this.adapter.insert(record) : undefined);
    return Promise.all(rows.map(updateOne));
  }

  delete(where: Where): Promise<number> {
    return this.adapter.delete(where);
  }

  transaction<R>(work: () => Promise<R>): Promise<R> {
    return this.adapter.transaction(work);
  }

  override async lock(names: LockNames): Promise<void> {
    await this.adapter.lock?.(names);
  }
}
