import type { QueryResult } from 'kysely';
import type { Fields } from '../expression/objects.js';
import { compareScalars } from '../expression/scalars.js';
import { fits } from '../mapping/column-values.js';
import { MappingError } from '../mapping/errors.js';
import type { Mapping } from '../mapping/mapping.js';
import { IndexRefusal } from '../storage/errors.js';
import type {
  Filter,
  Position,
  Probe,
  RowUpdate,
  StoreAdapter,
  StoredPage,
  StoreQuery,
} from '../storage/store-adapter.js';
import type { Statement } from './dialects/dialect.js';
import { classify } from './driver-errors.js';
import type { SqlDatabase } from './sql-database.js';
import { SqlTable } from './sql-table.js';
import { pageStatement } from './statements/keyset.js';
import { groupsOf, insertStatement, updateManyStatement, updateStatement } from './statements/rows.js';
import type { SqlWriter } from './translation/sql-writer.js';
import { indexedFields, indexPlan, keyColumns } from './unique-indexes.js';

/** The server tests each row against the keys one by one. */
const MOST_ROWS_UPDATED = 100;

/** One mapping's primitives over a table in SQL. */
export class SqlAdapter implements StoreAdapter {
  readonly builtIn = true;

  constructor(
    private readonly database: SqlDatabase,
    private readonly table: SqlTable,
  ) {}

  related(mapping: Mapping): SqlAdapter {
    return new SqlAdapter(this.database, new SqlTable(mapping, this.table.dialect, this.table.names));
  }

  async select(query: StoreQuery): Promise<Fields[]> {
    const { table } = this;
    const { orderBy, limit, offset, forUpdate } = query;
    if (limit !== undefined && !offset && orderBy.length > 1 && !table.dialect.indexOrdersNulls) {
      // A first page reads nulls and values apart, and so can stop early in an index.
      return (await this.page(query, undefined)).records;
    }
    const rows = await this.#query(query, (writer, from) => {
      const terms = table.sortTerms(writer, orderBy);
      const most = limit ?? (offset ? Number.MAX_SAFE_INTEGER : undefined);
      const range = `${most === undefined ? '' : ` limit ${most}`}${offset ? ` offset ${offset}` : ''}`;
      const lock = forUpdate ? table.dialect.forUpdate : '';
      return `${table.settings(terms)}select ${table.selectList} ${from}${table.orderSql(terms)}${range}${lock}`;
    });
    return table.toRecords(rows);
  }

  async exists(filter: Filter): Promise<boolean> {
    const select = (_: SqlWriter, from: string): string =>
      `${this.table.settings()}select 1 as found ${from} limit 1`;
    return (await this.#query(filter, select)).length > 0;
  }

  async count(filter: Filter): Promise<number> {
    const select = (_: SqlWriter, from: string): string =>
      `${this.table.settings()}select count(*) as total ${from}`;
    return Number((await this.#query(filter, select))[0]?.total);
  }

  async page(query: StoreQuery, after: Position | undefined): Promise<StoredPage> {
    const statement = pageStatement(this.table, query, after);
    const { rows } = await this.database.execute(statement);
    const records = this.table.toRecords(rows);
    return { records, positionOf: (index) => statement.positionOf(rows[index] as Fields) };
  }

  async insert(records: readonly Fields[]): Promise<Fields[]> {
    const { key, columns } = this.table;
    const keyless = records[0]?.[key.field] === null;
    // RETURNING promises no order. Rows are told apart by their keys, or by the order of counted keys.
    const counted = (key.type === 'integer' || key.type === 'bigint') && columns.length > 1;
    const stored: Fields[] = [];
    for (const group of groupsOf(this.table, records, keyless && !counted ? 1 : Infinity)) {
      const rows = await this.#insert(group);
      const byKey = new Map(rows.map((row) => [row[key.field], row]));
      if (keyless) rows.sort((a, b) => compareScalars(a[key.field], b[key.field]));
      group.forEach((record, index) => stored.push(byKey.get(record[key.field]) ?? (rows[index] as Fields)));
    }
    return stored;
  }

  async update(updates: readonly RowUpdate[], fields: readonly string[]): Promise<(Fields | undefined)[]> {
    const { table } = this;
    const { field } = table.key;
    const records = updates.map(({ record }) => record);
    const columns = table.columns.filter((column) => fields.includes(column.field));
    const [only] = updates;
    if (only && updates.length === 1 && columns.length > 0) {
      const { rows, numAffectedRows } = await this.#write(updateStatement(table, only, columns));
      if (table.dialect.updateReturnsRows || !numAffectedRows) return table.toRecords(rows);
    } else if (columns.length > 0) {
      for (const group of groupsOf(table, records, MOST_ROWS_UPDATED))
        await this.#write(updateManyStatement(table, group, columns));
    }
    const stored = await this.select({ ...table.withKeysOf(records), orderBy: [] });
    const byKey = new Map(stored.map((record) => [record[field], record]));
    return records.map((record) => byKey.get(record[field]));
  }

  async delete(filter: Filter): Promise<number> {
    const { table } = this;
    const writer = table.writer();
    const sql = `${table.settings()}delete from ${table.name.sql} where ${table.where(writer, filter)}`;
    return Number((await this.database.execute(writer.compile(sql))).numAffectedRows);
  }

  transaction<R>(work: () => Promise<R>): Promise<R> {
    return this.database.transactions.run(work);
  }

  async lock(names: readonly string[] | 'table'): Promise<void> {
    if (!this.database.server.locks) return;
    await this.database.transactions.current?.use((session) => session.lock(this.table.name, names));
  }

  async #insert(records: readonly Fields[]): Promise<Fields[]> {
    const { key, mapping } = this.table;
    const stored = this.table.toRecords((await this.#write(insertStatement(this.table, records))).rows);
    if (stored.length === records.length && stored.every((record) => record[key.field] !== null))
      return stored;
    throw new MappingError(
      `The table ${mapping.name} gave no ${key.name} for a new row. Give the column a default, or the definition a newKey.`,
    );
  }

  #write(statement: Statement): Promise<QueryResult<Fields>> {
    const { table, database } = this;
    return database.execute(statement).catch((error: unknown) => {
      if (classify(table.dialect, error) !== 'duplicate') throw error;
      throw new IndexRefusal(error, async () =>
        indexedFields(table, await table.dialect.refusingIndex(error as Fields, table.name, database.run)),
      );
    });
  }

  async #query(filter: Filter, select: (writer: SqlWriter, from: string) => string): Promise<Fields[]> {
    const { table, database } = this;
    const writer = table.writer();
    const from = `from ${table.name.sql} where ${table.where(writer, filter)}`;
    const hint = filter.probe && (await this.#indexHint(writer, filter.probe));
    try {
      return (await database.execute(writer.compile(select(writer, hint ? `${from} and ${hint}` : from))))
        .rows;
    } catch (error) {
      if (!hint || classify(table.dialect, error) !== 'unknownColumn') throw error;
      // The index was dropped a moment ago.
      database.server.forgetIndexes?.();
      return this.#query({ ...filter, probe: undefined }, select);
    }
  }

  async #indexHint({ dialect, bind }: SqlWriter, { shape, tuples }: Probe): Promise<string | undefined> {
    const { table, database } = this;
    if (!shape.nullsEqual && !database.server.hasIndex) return undefined;
    const plan = indexPlan(table, shape);
    if ((await database.server.hasIndex?.(plan, database.run)) === false) return undefined;
    const columns = keyColumns(table, shape);
    const encoded = tuples.map((tuple) =>
      columns.map((column, index) => {
        const value = tuple[index];
        return fits(column, value) ? dialect.encode(column.type, value) : null;
      }),
    );
    return dialect.indexHint(plan, encoded, bind);
  }
}
