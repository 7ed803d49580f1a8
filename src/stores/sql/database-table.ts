import type { Row } from '../../repositories/mapping/forms.js';
import type { Ids, Key } from '../../repositories/mapping/key.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import type { Condition } from '../../repositories/mapping/table-shape.js';
import { toCondition } from '../../repositories/querying/condition.js';
import type { Table } from '../../repositories/table.js';
import { chunksOf } from '../../rules/expression/lists.js';
import { junction } from '../../rules/expression/nodes.js';
import { sameValue } from '../../rules/specification/fingerprint.js';
import { BaseTable } from '../base/base-table.js';
import { noProgress, STREAM_SIZE } from '../base/paging.js';
import type { ClashQuery, FindQuery, LockNames, Query, Where } from '../contract.js';
import type { Statement } from './dialects/dialect.js';
import type { ResultRow } from './session/connections.js';
import type { SqlDatabase } from './session/sql-database.js';
import { pageStatement } from './statements/keyset.js';
import type { SelectList, SqlQuery, TableSql } from './table-sql.js';
import type { SqlScope } from './translation/sql-writer.js';
import { type IndexHint, withIndexHint } from './unique-indexes.js';

/** The most keys that a stream reads ahead with one query. */
const MOST_KEYS = 256_000;

/** Builds a statement that only reads, and runs it. */
type Read = <S extends Statement>(
  build: () => S | Promise<S>,
) => Promise<{ statement: S; rows: ResultRow[] }>;

export interface SelectOptions extends Pick<ClashQuery, 'lookup'> {
  readonly forUpdate?: boolean;
}

/** What `SqlStore` and the ORM stores share: transactions, locks, and the SQL that decides which rows match a rule. */
export abstract class DatabaseTable extends BaseTable {
  #scope: SqlScope | undefined;

  constructor(
    table: Table,
    protected readonly database: SqlDatabase,
    protected readonly sql: TableSql,
    protected readonly read: Read = async (build) => {
      const statement = await build();
      return { statement, rows: (await database.execute(statement)).rows };
    },
  ) {
    super(table);
  }

  transaction<R>(work: () => Promise<R>): Promise<R> {
    return this.database.runWrite(work);
  }

  override lock(names: LockNames): Promise<void> {
    return this.database.lock(this.sql.name, names);
  }

  override tryLock(names: LockNames): Promise<boolean> {
    return this.database.tryLock(this.sql.name, names);
  }

  async count(where: Where): Promise<number> {
    const query = this.toSqlQuery({ where, orderBy: [] });
    const { rows } = await this.read(() => this.sql.statement('select count(*) as total', query));
    return Number(rows[0]?.total);
  }

  override async exists(where: Where, lookup?: ClashQuery['lookup']): Promise<boolean> {
    const query = this.toSqlQuery({ where, orderBy: [], limit: 1 });
    return (await this.selectRows(query, 'none', { lookup })).length > 0;
  }

  /** With no index on the sort fields, every page would scan the table. So this reads ever longer runs of keys ahead. */
  override async *stream(query: FindQuery): AsyncIterable<Row[]> {
    const { where, orderBy, includes } = query;
    const { table, mapping, sql } = this;
    const { key } = mapping;
    if (key.fields[0] === orderBy[0]?.path.join('.')) {
      yield* super.stream(query);
      return;
    }
    const first = await this.page({ ...query, size: STREAM_SIZE, after: undefined });
    yield first.rows;
    for (let [after, limit] = [first.next, STREAM_SIZE * 8]; after; limit = Math.min(limit * 8, MOST_KEYS)) {
      const [start, ahead] = [after, this.toSqlQuery({ where, orderBy, limit })];
      const { statement, rows } = await this.read(() => pageStatement(sql, ahead, start, sql.keys));
      const last = rows[limit - 1];
      after = last && statement.positionOf(last);
      if (after && sameValue(after, start)) throw noProgress(mapping, orderBy);
      const ids = rows.map((row) => this.idIn(row));
      for (const batch of chunksOf(ids, STREAM_SIZE).flatMap((chunk) => key.batches(chunk))) {
        const stillMatching = table.where(junction('and', [key.matchingAny(batch), where.expression]));
        yield inOrderOf(batch, key, await this.find({ where: stillMatching, orderBy: [], includes }));
      }
    }
  }

  /** Finds the fields of a query's rule, and of the scope, among the columns. It throws if SQL cannot answer them. */
  protected toSqlQuery({ where, orderBy, limit, offset }: Query): SqlQuery {
    const condition = this.conditionOf(where, this.mapping);
    const { scope } = this.table;
    this.#scope ??= scope && {
      table: scope.mapping.name,
      condition: this.conditionOf(scope.where, scope.mapping),
    };
    return { condition, scope: this.#scope, orderBy, limit, offset };
  }

  protected conditionOf({ expression }: Where, mapping: Mapping): Condition {
    return toCondition(expression, mapping);
  }

  /** Selects every column of the matching rows, or only their keys, or only a constant. */
  protected async selectRows(
    query: SqlQuery,
    list: SelectList,
    { forUpdate, lookup }: SelectOptions = {},
  ): Promise<ResultRow[]> {
    const build = (hint?: IndexHint): Statement => this.sql.select(list, query, forUpdate, hint);
    const { rows } = await withIndexHint(this.sql, this.database, lookup, (findHint) =>
      this.read(findHint ? async () => build(await findHint()) : build),
    );
    return rows;
  }

  protected idIn(row: ResultRow): unknown {
    return this.sql.keyIn(row);
  }
}

/** Puts rows in the order of a list of ids, and skips the ids that no row has. */
export function inOrderOf(ids: Ids, key: Key, rows: Iterable<Row>): Row[] {
  const byId = new Map<unknown, Row>();
  for (const row of rows) byId.set(key.idIn(row), row);
  return ids.map((id) => byId.get(id)).filter((row) => row !== undefined);
}
