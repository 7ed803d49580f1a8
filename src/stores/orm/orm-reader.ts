import type { Row } from '../../repositories/mapping/forms.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import type { Condition } from '../../repositories/mapping/table-shape.js';
import { toCondition } from '../../repositories/querying/condition.js';
import { keyOrder } from '../../repositories/querying/ordering.js';
import type { Table } from '../../repositories/table.js';
import { LOADS_AS } from '../../rules/expression/column-types.js';
import { chunksOf } from '../../rules/expression/lists.js';
import { areNumbers } from '../../rules/expression/scalars.js';
import { ALL_CAPABILITIES, type SelectedPage } from '../base/base-table.js';
import { baseOf } from '../base/writing.js';
import type { ClashQuery, FindQuery, Includes, Position, Query, RowLock, Sort, Where } from '../contract.js';
import { DatabaseTable, inOrderOf, type SelectOptions } from '../sql/database-table.js';
import type { ResultRow } from '../sql/session/connections.js';
import type { SqlDatabase } from '../sql/session/sql-database.js';
import { pageStatement } from '../sql/statements/keyset.js';
import type { SqlQuery, TableSql } from '../sql/table-sql.js';
import type { Fragment, Gateway } from './gateway.js';
import { byKey, sortAndScopeRelations } from './loaded-relations.js';
import { withStoredOperands } from './model-condition.js';
import { modelOf } from './model.js';

/** What the tables of one ORM store share. */
export interface Orm {
  readonly database: SqlDatabase;
  /** Runs one of the ORM's own calls, in the current transaction if there is one. */
  call<R>(task: (handle: object) => Promise<R>): Promise<R>;
}

/** With no `includes`, a select is for a write, which needs every column and no relation. */
type OrmQuery = Query & Partial<Pick<FindQuery, 'includes'>>;

/** How many keys one of the ORM's queries is given. */
const MOST_KEYS = 5000;

/** The reading half of a table in an ORM store. Our SQL decides which rows match, and the ORM loads them. */
export abstract class OrmReader extends DatabaseTable {
  override readonly capabilities = { ...ALL_CAPABILITIES, comparesAsLoaded: false };

  constructor(
    table: Table,
    protected readonly orm: Orm,
    sql: TableSql,
    protected readonly gateway: Gateway,
  ) {
    super(table, orm.database, sql);
  }

  async select(query: OrmQuery): Promise<Row[]> {
    const { gateway, mapping } = this;
    const { includes, orderBy, limit, offset } = query;
    const bound = this.toSqlQuery(query);
    if ('select' in gateway && this.#fitsOneQuery(query)) {
      const isSorted = this.#ormCanSort(orderBy);
      const own = { where: this.fragment(bound), orderBy: isSorted ? orderBy : [], limit, includes };
      const found = await this.orm.call((handle) => gateway.select(handle, own));
      return isSorted ? found : found.sort(byKey(mapping));
    }
    if (!gateway.mayHideRows || (limit === undefined && !offset))
      return this.byIds((await this.#idsInOneRow(bound)) ?? (await this.ids(bound)), includes);
    // The ORM may hide any of the rows, so ever more keys are read until it has shown enough of them.
    const found: Row[] = [];
    const wanted = (offset ?? 0) + (limit ?? Infinity);
    const ordered = { ...bound, orderBy: orderBy.length > 0 ? orderBy : keyOrder(mapping) };
    for (let [seen, size] = [0, Math.min(wanted, MOST_KEYS)]; found.length < wanted; size *= 2) {
      const ids = await this.ids({ ...ordered, offset: seen, limit: size });
      for (const row of await this.byIds(ids, includes)) found.push(row);
      if (ids.length < size) break;
      seen += size;
    }
    return found.slice(offset, wanted);
  }

  protected override async selectAfter(query: FindQuery, start: Position | undefined): Promise<SelectedPage> {
    const { limit = Infinity, includes } = query;
    const bound = this.toSqlQuery(query);
    const rows: Row[] = [];
    const results: ResultRow[] = [];
    for (let after = start; ;) {
      const { statement, rows: keys } = await this.read(() =>
        pageStatement(this.sql, bound, after, this.sql.keys),
      );
      const byId = new Map(keys.map((result) => [this.idIn(result), result]));
      for (const row of await this.byIds([...byId.keys()], includes)) {
        rows.push(row);
        results.push(byId.get(this.table.keyOf(row)) ?? {});
      }
      // Rows that the ORM hides, or that have just been removed, leave the page short, and more must be read.
      const last = rows.length < limit ? keys[limit - 1] : undefined;
      const positionAt = (index: number): Position => statement.positionOf(results[index] ?? {});
      if (!last) return { rows: rows.slice(0, limit), positionAt };
      after = statement.positionOf(last);
    }
  }

  override async count(where: Where): Promise<number> {
    return this.gateway.mayHideRows ? (await this.select({ where, orderBy: [] })).length : super.count(where);
  }

  override async exists(where: Where): Promise<boolean> {
    if (!this.gateway.mayHideRows) return super.exists(where);
    return (await this.select({ where, orderBy: [], limit: 1 })).length > 0;
  }

  protected override async completeSelected(rows: Row[], includes: Includes): Promise<Row[]> {
    if (!this.gateway.loadsRelations) return super.completeSelected(rows, includes);
    await sortAndScopeRelations(this.table, rows, includes);
    return rows;
  }

  /** An ORM that loads relations itself selects the rows again, unless they are already all that a caller would get. */
  override async loadRelations(rows: Row[], includes: Includes): Promise<Row[]> {
    const { gateway, table } = this;
    if (!gateway.loadsRelations) return super.loadRelations(rows, includes);
    if (includes.size === 0 && !gateway.hidesColumns) return rows;
    const keys = rows.map((row) => table.keyOf(row)).filter((key) => key !== null);
    const found = new Map<unknown, Row>();
    for (const batch of this.mapping.key.batches(keys)) {
      const query = { where: table.where(this.mapping.key.matchingAny(batch)), orderBy: [], includes };
      for (const row of await baseOf(table.unscoped).select(query)) found.set(table.keyOf(row), row);
    }
    await sortAndScopeRelations(table, [...found.values()], includes);
    return rows.map((row) => found.get(table.keyOf(row)) ?? row);
  }

  override async findForWrite(where: Where, lock: RowLock): Promise<Row[]> {
    const query = { where, orderBy: [] };
    return lock === 'none'
      ? this.select(query)
      : this.byIds(await this.ids(this.toSqlQuery(query), { forUpdate: true }));
  }

  /** It returns keys alone, since the ORM would not load a row that it hides, such as a soft-deleted one. */
  override async findClashes(query: ClashQuery): Promise<Row[]> {
    const { key, records } = this.mapping;
    const ids = await this.ids(super.toSqlQuery(query), { lookup: query.lookup });
    return ids.map((id) => records.withFields({}, key.fieldsOf(id)));
  }

  protected async ids(query: SqlQuery, options?: SelectOptions): Promise<unknown[]> {
    return (await this.selectRows(query, 'key', options)).map((result) => this.idIn(result));
  }

  /** Lets the ORM load rows by key. They come in the order of `ids`, without those that the ORM hides. */
  protected async byIds(ids: readonly unknown[], includes?: Includes): Promise<Row[]> {
    const { gateway, mapping } = this;
    let rows: Row[] = [];
    for (const batch of chunksOf(ids, MOST_KEYS).flatMap((chunk) => mapping.key.batches(chunk))) {
      const load = (handle: object): Promise<Row[]> =>
        'select' in gateway
          ? gateway.select(handle, { where: this.withIds(batch), orderBy: [], limit: undefined, includes })
          : gateway.selectKeys(handle, batch, includes);
      rows = rows.concat(await this.orm.call(load));
    }
    return inOrderOf(ids, mapping.key, rows);
  }

  /** Returns the SQL condition for the rows with these keys, whatever the scope is. */
  protected withIds(ids: readonly unknown[]): Fragment {
    const where = this.table.where(this.mapping.key.matchingAny(ids));
    return this.fragment({ ...this.toSqlQuery({ where, orderBy: [] }), scope: undefined });
  }

  private fragment({ condition, scope }: SqlQuery): Fragment {
    const writer = this.sql.writer(scope);
    return writer.split(this.sql.where(writer, condition));
  }

  /** It also leaves out the rows that the ORM is known to hide, such as soft-deleted ones. */
  protected override toSqlQuery(query: Query): SqlQuery {
    const bound = super.toSqlQuery(query);
    const { visible } = modelOf(this.mapping);
    if (!visible) return bound;
    const operands = [bound.condition, toCondition(visible, this.mapping)];
    return { ...bound, condition: { kind: 'and', operands } };
  }

  protected override conditionOf(where: Where, mapping: Mapping): Condition {
    return withStoredOperands(super.conditionOf(where, mapping), this.sql.dialect);
  }

  protected override idIn(result: ResultRow): unknown {
    return this.table.records.canonicalId(this.mapping.key, super.idIn(result));
  }

  /** An ORM takes as long to decode a row of one key as a whole entity. So integer keys are fetched as one text. */
  async #idsInOneRow(query: SqlQuery): Promise<number[] | undefined> {
    const { sql } = this;
    const { orderBy, limit, offset } = query;
    const [key] = sql.keys.length === 1 ? sql.keys : [];
    if (key?.type !== 'integer' || limit !== undefined || offset || !this.#ormCanSort(orderBy))
      return undefined;
    const list = `${sql.dialect.numbersAsText(sql.row(key.name))} as ids, count(*) as total`;
    const [result] = (await this.database.execute(sql.statement(`select ${list}`, query))).rows;
    const ids = typeof result?.ids === 'string' ? result.ids.split(',').slice(0, -1).map(Number) : [];
    // The server may have cut the text short.
    if (ids.length !== Number(result?.total) || !ids.every(Number.isSafeInteger)) return undefined;
    return ids.sort(orderBy[0]?.direction === 'desc' ? (a, b) => b - a : (a, b) => a - b);
  }

  /** Tells whether the ORM's own query can answer without a query for keys first. With joins, a limit would miscount. */
  #fitsOneQuery({ orderBy, limit, offset, includes }: OrmQuery): boolean {
    const { loadsRelations, hidesColumns } = this.gateway;
    const mayJoin = loadsRelations && includes && (includes.size > 0 || hidesColumns);
    if (offset || limit === 0 || (limit !== undefined && mayJoin)) return false;
    const isKeyOrder = orderBy.every(
      ({ path, direction, text }, at) =>
        direction === 'asc' && !text && path.join('.') === this.mapping.key.fields[at],
    );
    return this.#ormCanSort(orderBy) || (isKeyOrder && limit === undefined);
  }

  /** A plain `order by` sorts as memory does only for numeric keys. Text follows a collation, and nulls differ. */
  #ormCanSort(orderBy: readonly Sort[]): boolean {
    return orderBy.every(({ path }) =>
      this.sql.keys.some(({ field, type }) => field === path.join('.') && areNumbers(LOADS_AS[type])),
    );
  }
}
