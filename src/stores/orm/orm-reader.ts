import { withFields } from '../../repositories/mapping/copy.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import { spelt } from '../../repositories/mapping/records/reading.js';
import type { Condition } from '../../repositories/mapping/source.js';
import { conform } from '../../repositories/querying/canonical-operands.js';
import { toCondition } from '../../repositories/querying/condition.js';
import { toSorts } from '../../repositories/querying/ordering.js';
import { LOADS_AS } from '../../rules/expression/column-types.js';
import { chunksOf } from '../../rules/expression/lists.js';
import type { Fields } from '../../rules/expression/objects.js';
import { areNumbers } from '../../rules/expression/scalars.js';
import { fromExpression } from '../../rules/specification/specification.js';
import type { Sort } from '../adapter/adapter.js';
import type { Filter, Includes, Position, StoredPage, StoreQuery } from '../contract.js';
import type { Names } from '../sql/dialects/names.js';
import type { SqlDatabase } from '../sql/session/sql-database.js';
import { SqlTable } from '../sql/sql-table.js';
import { pageStatement } from '../sql/statements/keyset.js';
import { withIndexHint } from '../sql/unique-indexes.js';
import type { Fragment, Gateway } from './gateway.js';
import { byKey } from './loaded-relations.js';
import { withStoredOperands } from './model-condition.js';
import { modelOf } from './model.js';

/** What the adapters of one store share. */
export interface Orm<Handle> {
  readonly database: SqlDatabase;
  readonly names: Names;
  /** Runs the ORM's own call, in the current transaction if there is one. */
  call<R>(task: (handle: Handle) => Promise<R>): Promise<R>;
  gatewayOf(mapping: Mapping): Gateway<Handle>;
}

/** How many keys one of the ORM's queries is given. */
const MOST_KEYS = 5000;

/** The library's SQL picks the rows, and the ORM loads them. */
export class OrmReader<Handle> {
  protected readonly table: SqlTable;
  protected readonly gateway: Gateway<Handle>;

  constructor(
    protected readonly orm: Orm<Handle>,
    protected readonly mapping: Mapping,
  ) {
    this.table = new SqlTable(mapping, orm.database.dialect, orm.names);
    this.gateway = orm.gatewayOf(mapping);
  }

  async select(query: StoreQuery): Promise<Fields[]> {
    const { gateway, mapping } = this;
    const { includes, orderBy, limit, offset } = query;
    if (query.everyRow)
      return (await this.ids(query)).map((id) => withFields(mapping, {}, mapping.key.fieldsOf(id)));
    if ('select' in gateway && this.#isDirect(query)) {
      const isNative = this.#sortsNatively(orderBy);
      const found = await this.orm.call((handle) =>
        gateway.select(handle, {
          where: this.fragment(query),
          orderBy: isNative ? orderBy : [],
          limit,
          includes,
        }),
      );
      return isNative ? found : found.sort(byKey(mapping));
    }
    if (!gateway.mayHide || (limit === undefined && !offset))
      return this.byIds((await this.#idsInOneRow(query)) ?? (await this.ids(query)), includes);
    const found: Fields[] = [];
    const wanted = (offset ?? 0) + (limit ?? Infinity);
    for (
      let [seen, size] = [0, Math.min(wanted, MOST_KEYS)];
      found.length < wanted;
      [seen, size] = [seen + size, size * 2]
    ) {
      const ids = await this.ids({
        ...query,
        orderBy: orderBy.length > 0 ? orderBy : toSorts(undefined, mapping),
        offset: seen,
        limit: size,
      });
      for (const entity of await this.byIds(ids, includes)) found.push(entity);
      if (ids.length < size) break;
    }
    return found.slice(offset, wanted);
  }

  async page(query: StoreQuery, start: Position | undefined): Promise<StoredPage> {
    const { limit = Infinity, includes } = query;
    const records: Fields[] = [];
    const positions: (() => Position)[] = [];
    for (let after = start; ;) {
      const statement = pageStatement(this.table, this.stored(query), after, this.table.keys);
      const { rows } = await this.orm.database.execute(statement);
      const byId = new Map(rows.map((row) => [this.#idIn(row), row]));
      for (const entity of await this.byIds([...byId.keys()], includes)) {
        records.push(entity);
        positions.push(() => statement.positionOf(byId.get(this.mapping.key.of(entity)) as Fields));
      }
      // Rows that the ORM hides, or that have just gone, leave the page short.
      if (rows.length < limit || records.length >= limit)
        return { records: records.slice(0, limit), positionOf: (index) => positions[index]?.() as Position };
      after = statement.positionOf(rows.at(-1) as Fields);
    }
  }

  async pageOfKeys(
    query: StoreQuery,
    after: Position,
  ): Promise<{ ids: unknown[]; last: Position | undefined }> {
    const statement = pageStatement(this.table, this.stored(query), after, this.table.keys);
    const { rows } = await this.orm.database.execute(statement);
    const last = rows.at(-1);
    return { ids: rows.map((row) => this.#idIn(row)), last: last && statement.positionOf(last) };
  }

  async count(filter: Filter): Promise<number> {
    if (this.gateway.mayHide) return (await this.select({ ...filter, orderBy: [] })).length;
    const writer = this.table.writer(this.stored(filter).scope);
    const sql = `select count(*) as total from ${this.table.name.sql} where ${this.table.where(writer, this.stored(filter))}`;
    return Number((await this.orm.database.execute(writer.compile(sql))).rows[0]?.total);
  }

  async exists(filter: Filter): Promise<boolean> {
    const query = { ...filter, orderBy: [], limit: 1 };
    return (await (this.gateway.mayHide ? this.select(query) : this.ids(query))).length > 0;
  }

  protected async ids(query: StoreQuery): Promise<unknown[]> {
    const { table } = this;
    const { database } = this.orm;
    const filter = this.stored(query);
    const lock = query.forUpdate ? table.dialect.forUpdate : '';
    const { rows } = await withIndexHint(table, database, query.probe, async (hint) => {
      const writer = table.writer(filter.scope);
      const terms = table.sortTerms(writer, query.orderBy);
      const where = [table.where(writer, filter), (hint && (await hint()))?.(writer) ?? []]
        .flat()
        .join(' and ');
      const sql = `${table.settings(terms)}select ${table.selectedKey} from ${table.name.sql} where ${where}${table.tailSql(terms, query)}${lock}`;
      return database.execute(writer.compile(sql));
    });
    return rows.map((row) => this.#idIn(row));
  }

  /** In the order of `ids`, but for those that the ORM does not show. */
  protected async byIds(ids: readonly unknown[], includes?: Includes): Promise<Fields[]> {
    const { gateway, mapping, orm } = this;
    const found = new Map<unknown, Fields>();
    for (const batch of chunksOf(ids, MOST_KEYS).flatMap((chunk) => mapping.key.batches(chunk))) {
      const entities = await orm.call((handle) =>
        'select' in gateway
          ? gateway.select(handle, {
              where: this.fragment(this.withIds(batch)),
              orderBy: [],
              limit: undefined,
              includes,
            })
          : gateway.selectKeys(handle, batch, { includes }),
      );
      for (const entity of entities) found.set(mapping.key.of(entity), entity);
    }
    return ids.map((id) => found.get(id)).filter((entity) => entity !== undefined);
  }

  protected withIds(ids: readonly unknown[]): Filter {
    const rule = conform(this.mapping.key.among(ids), this.mapping);
    return { where: fromExpression(rule), condition: toCondition(rule, this.mapping) };
  }

  protected fragment(given: Filter): Fragment {
    const filter = this.stored(given);
    const writer = this.table.writer(filter.scope);
    return writer.split(this.table.where(writer, filter));
  }

  /** A filter with its operands as the columns hold them, and without the rows that the ORM is known to hide. */
  private stored<F extends Filter & { everyRow?: boolean }>(filter: F): F {
    const convert = (condition: Condition | undefined): Condition =>
      withStoredOperands(condition as Condition, this.table.dialect);
    const { shown } = modelOf(this.mapping);
    const own = convert(filter.condition);
    const condition: Condition =
      shown && !filter.everyRow ? { kind: 'and', operands: [own, toCondition(shown, this.mapping)] } : own;
    return {
      ...filter,
      condition,
      scope: filter.scope && { ...filter.scope, condition: convert(filter.scope.condition) },
    };
  }

  /** An ORM spends as long on a row of one key as on a whole entity. So whole numbers come as one text where they can. */
  async #idsInOneRow(query: StoreQuery): Promise<number[] | undefined> {
    const { table } = this;
    const { orderBy, limit, offset, forUpdate, probe } = query;
    const [key] = table.keys.length === 1 ? table.keys : [];
    const isPlain = limit === undefined && !offset && !forUpdate && !probe && this.#sortsNatively(orderBy);
    if (key?.type !== 'integer' || !isPlain) return undefined;
    const filter = this.stored(query);
    const writer = table.writer(filter.scope);
    const list = `${table.dialect.numbersAsText(table.row(key.name))} as ids, count(*) as total`;
    const sql = `select ${list} from ${table.name.sql} where ${table.where(writer, filter)}`;
    const [row] = (await this.orm.database.execute(writer.compile(sql))).rows;
    const ids = typeof row?.ids === 'string' ? row.ids.split(',').slice(0, -1).map(Number) : [];
    if (ids.length !== Number(row?.total) || !ids.every(Number.isSafeInteger)) return undefined;
    return ids.sort(orderBy[0]?.direction === 'desc' ? (a, b) => b - a : (a, b) => a - b);
  }

  #idIn(row: Fields): unknown {
    const { key } = this.mapping;
    const id = this.table.keyIn(row);
    if (key.only !== undefined) return spelt(this.table.keys[0], id);
    const values = key.valuesOf(id);
    return key.idOf(this.table.keys.map((column, at) => spelt(column, values[at])));
  }

  /** Whether one query of the ORM's own can answer. Its joins would upset a limit. */
  #isDirect({ orderBy, limit, offset, forUpdate, includes }: StoreQuery): boolean {
    const isJoined = includes !== undefined && this.gateway.loadsRelations?.(includes) === false;
    if (forUpdate || offset || limit === 0 || (limit !== undefined && isJoined)) return false;
    const isKeyOrder = orderBy.every(
      ({ path, direction, text }, at) =>
        direction === 'asc' && !text && path.join('.') === this.mapping.key.fields[at],
    );
    return this.#sortsNatively(orderBy) || (isKeyOrder && limit === undefined);
  }

  #sortsNatively(orderBy: readonly Sort[]): boolean {
    return orderBy.every(({ path }) =>
      this.table.keys.some(({ field, type }) => field === path.join('.') && areNumbers(LOADS_AS[type])),
    );
  }
}
