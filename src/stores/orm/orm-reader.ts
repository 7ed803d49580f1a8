import { ConcurrencyError } from '../../repositories/errors.js';
import type { Row } from '../../repositories/mapping/forms.js';
import { keyOrder } from '../../repositories/querying/ordering.js';
import type { Selection } from '../../repositories/querying/picking.js';
import { LOADS_AS } from '../../rules/expression/column-types.js';
import type { Expression } from '../../rules/expression/expression.js';
import { junction } from '../../rules/expression/nodes.js';
import type { Fields } from '../../rules/expression/objects.js';
import { areNumbers } from '../../rules/expression/scalars.js';
import type { SelectedPage } from '../base/base-table.js';
import { baseOf } from '../base/writing.js';
import type { FindQuery, Includes, Position, Query, RowLock, Sort, Where } from '../contract.js';
import type { ResultRow } from '../sql/session/connections.js';
import { pageStatement } from '../sql/statements/keyset.js';
import type { SqlQuery } from '../sql/table-sql.js';
import { loadHiddenColumns } from './hidden-columns.js';
import { sortAndScopeRelations } from './loaded-relations.js';
import { MOST_KEYS, OrmLoader } from './orm-loader.js';
import { rowsFailing } from './rule-check.js';
import { asStoredKey } from './stored-key.js';

/** With no `includes`, a select is for a write, which needs every column and no relation. */
type OrmQuery = Query & Partial<Pick<FindQuery, 'includes'>>;

const MOST_TRIES = 5;
/** How often a query with a limit runs in all, if other rows keep changing between its statements. */
const MOST_RUNS = 50;

/** The reads of a table in an ORM store. Our SQL decides which rows match, the ORM loads them, and memory tests them. */
export abstract class OrmReader extends OrmLoader {
  async select(query: OrmQuery): Promise<Row[]> {
    return (
      await this.#tested(query, async (bound) => ({
        rows: await this.#select(query, bound),
        positionAt: () => [],
      }))
    ).rows;
  }

  protected override selectAfter(query: FindQuery, start: Position | undefined): Promise<SelectedPage> {
    return this.#tested(query, (bound) => this.#selectAfter(query, bound, start));
  }

  /** Prepares a query that a caller's rule is in. */
  protected async prepare(query: Query): Promise<SqlQuery> {
    const bound = this.toSqlQuery(query);
    await this.useCatalog(bound);
    await this.requireStoredAsLoaded(bound);
    return bound;
  }

  /** Returns the rule that each row of a query must satisfy, with the scope's. */
  protected ruleOf({ expression }: Where): Expression {
    const { scope, isScoped } = this.table;
    return scope && isScoped ? junction('and', [expression, scope.where.expression]) : expression;
  }

  /** A row may fail the rule because it was changed between two statements. Only one that fails every time is an error. */
  async #tested(query: Query, run: (bound: SqlQuery) => Promise<SelectedPage>): Promise<SelectedPage> {
    const bound = await this.prepare(query);
    const rule = this.ruleOf(query.where);
    let suspects: Set<unknown> | undefined;
    for (let [tries, runs] = [1, 1]; runs <= MOST_RUNS; tries++, runs++) {
      const result = await run(bound);
      const failing = rowsFailing(this.mapping, rule, result.rows);
      if (failing.length === 0) return result;
      const before = suspects;
      suspects = new Set(failing.map((row) => this.table.keyOf(row)).filter((id) => before?.has(id) ?? true));
      // The rows that fail now are others than before, so the table is merely busy. With a limit, leaving them out
      // would make the result seem complete, so the query runs again.
      if (suspects.size === 0 && query.limit === undefined) return without(result, new Set(failing));
      if (suspects.size === 0) [suspects, tries] = [undefined, 0];
      if (tries === MOST_TRIES) throw this.rewritten(rule);
    }
    throw new ConcurrencyError(
      `The matching rows of ${this.mapping.name} kept changing while they were loaded. Try again, or leave out the limit.`,
    );
  }

  async #select(query: OrmQuery, bound: SqlQuery): Promise<Row[]> {
    const { gateway, mapping } = this;
    const { includes, orderBy, limit, offset } = query;
    if ('select' in gateway && this.#fitsOneQuery(query)) {
      const isSorted = this.#ormCanSort(orderBy);
      const own = { where: this.fragment(bound), orderBy: isSorted ? orderBy : [], limit, includes };
      const found = await this.load((handle) => gateway.select(handle, own));
      return isSorted ? found : asStoredKey(mapping.key).sort(found);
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

  async #selectAfter(query: FindQuery, bound: SqlQuery, start: Position | undefined): Promise<SelectedPage> {
    const { limit = Infinity, includes } = query;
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

  override async pick(query: Query, selection: Selection): Promise<Fields[]> {
    const rows = await this.find({ ...query, includes: selection.includes() });
    await loadHiddenColumns(this.table, rows, selection.columns);
    return selection.fromRows(rows);
  }

  override async count(where: Where): Promise<number> {
    if (this.gateway.mayHideRows) return (await this.select({ where, orderBy: [] })).length;
    await this.prepare({ where, orderBy: [] });
    return super.count(where);
  }

  override async exists(where: Where): Promise<boolean> {
    if (this.gateway.mayHideRows) return (await this.select({ where, orderBy: [], limit: 1 })).length > 0;
    await this.prepare({ where, orderBy: [] });
    return super.exists(where);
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

  /** An ORM takes as long to decode a row of one key as a whole entity. So integer keys are fetched as one text. */
  async #idsInOneRow(query: SqlQuery): Promise<number[] | undefined> {
    const { sql } = this;
    const { orderBy, limit, offset } = query;
    const [key] = sql.keys.length === 1 ? sql.keys : [];
    if (
      key?.type !== 'integer' ||
      key.loadedAs ||
      limit !== undefined ||
      offset ||
      !this.#ormCanSort(orderBy)
    )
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
      this.sql.keys.some(
        ({ field, type, loadedAs }) => field === path.join('.') && areNumbers(LOADS_AS[type]) && !loadedAs,
      ),
    );
  }
}

function without({ rows, positionAt }: SelectedPage, dropped: ReadonlySet<Row>): SelectedPage {
  const kept = [...rows.entries()].filter(([, row]) => !dropped.has(row));
  return { rows: kept.map(([, row]) => row), positionAt: (index) => positionAt(kept[index]?.[0] ?? index) };
}
