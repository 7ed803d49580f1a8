import type { Mapping, Relation } from '../../repositories/mapping/mapping.js';
import type { Column } from '../../repositories/mapping/source.js';
import type { Fields } from '../../rules/expression/objects.js';
import type {
  Filter,
  PickedColumn,
  Position,
  RowUpdate,
  StoreAdapter,
  StoredPage,
  StoreQuery,
} from '../contract.js';
import type { LiveTable } from './catalog/catalog-table.js';
import { decoderOf } from './decoding.js';
import type { Statement } from './dialects/dialect.js';
import { insertRows, updateRows } from './row-writes.js';
import type { SqlDatabase } from './session/sql-database.js';
import type { SqlTable } from './sql-table.js';
import { linkedStatement, pickStatement } from './statements/joins.js';
import { pageStatement } from './statements/keyset.js';
import type { SqlWriter } from './translation/sql-writer.js';
import { withIndexHint } from './unique-indexes.js';

/** One mapping's primitives over a table in SQL. */
export class SqlAdapter implements StoreAdapter {
  readonly builtIn = true;
  readonly #database: SqlDatabase;
  readonly #table: SqlTable;

  constructor(readonly autonomy: LiveTable) {
    this.#database = autonomy.database;
    this.#table = autonomy.table;
  }

  related(mapping: Mapping): SqlAdapter {
    return new SqlAdapter(this.autonomy.of(mapping));
  }

  async select(query: StoreQuery): Promise<Fields[]> {
    const table = this.#table;
    const { orderBy, limit, offset, forUpdate } = query;
    if (
      limit !== undefined &&
      !offset &&
      orderBy.length > table.keys.length &&
      !table.dialect.indexOrdersNulls
    ) {
      // A first page reads nulls and values apart, and so can stop early in an index.
      return (await this.page(query, undefined)).records;
    }
    const { rows } = await this.#query(query, (writer, from) => {
      const terms = table.sortTerms(writer, orderBy);
      const lock = forUpdate && table.stored?.locksRows !== false ? table.dialect.forUpdate : '';
      return `${table.settings(terms)}select ${table.selectList} ${from()}${table.tailSql(terms, query)}${lock}`;
    });
    if (forUpdate && query.withUnlockable && table.stored?.hasRowSecurity)
      return this.select({ ...query, forUpdate: false });
    return query.tolerant ? table.toTolerantRecords(rows) : table.toRecords(rows);
  }

  async exists(filter: Filter): Promise<boolean> {
    const select: Select = (_, from) => `${this.#table.settings()}select 1 as found ${from()} limit 1`;
    return (await this.#query(filter, select)).rows.length > 0;
  }

  async count(filter: Filter): Promise<number> {
    const select: Select = (_, from) => `${this.#table.settings()}select count(*) as total ${from()}`;
    return Number((await this.#query(filter, select)).rows[0]?.total);
  }

  async page(query: StoreQuery, after: Position | undefined): Promise<StoredPage> {
    const { statement, rows } = await this.autonomy.read(() => pageStatement(this.#table, query, after));
    const records = this.#table.toRecords(rows);
    return { records, positionOf: (index) => statement.positionOf(rows[index] as Fields) };
  }

  async pageOfKeys(
    query: StoreQuery,
    after: Position,
  ): Promise<{ ids: unknown[]; last: Position | undefined }> {
    const table = this.#table;
    const { statement, rows } = await this.autonomy.read(() =>
      pageStatement(table, query, after, table.keys),
    );
    const last = rows.at(-1);
    return { ids: rows.map(table.keyIn), last: last && statement.positionOf(last) };
  }

  async pick(query: StoreQuery, columns: readonly PickedColumn[]): Promise<Fields[]> {
    const { statement, rows } = await this.autonomy.read(() => pickStatement(this.#table, query, columns));
    return [...rows].map(statement.toRecord);
  }

  async linked(
    query: StoreQuery,
    relation: Relation,
    filter: Filter,
  ): Promise<{ records: Fields[]; owners: unknown[] }> {
    const table = this.#table;
    const links = this.autonomy.of(relation.links as Mapping).table;
    const { rows } = await this.autonomy.read(() => linkedStatement(table, query, relation, links, filter));
    const decoders = relation.link.fields.map((field) =>
      decoderOf(table.dialect, links.mapping.name, links.mapping.columns.get(field) as Column),
    );
    const [only] = decoders.length === 1 ? decoders : [];
    const ownerOf = (row: Fields): unknown =>
      only ? only(row.o0) : relation.link.idOf(decoders.map((decode, at) => decode(row[`o${at}`])));
    return { records: table.toRecords(rows), owners: rows.map(ownerOf) };
  }

  insert(records: readonly Fields[], omitted: readonly string[]): Promise<Fields[]> {
    return insertRows(this.autonomy, records, omitted);
  }

  update(updates: readonly RowUpdate[], fields: readonly string[]): Promise<(Fields | undefined)[]> {
    return updateRows(this.autonomy, updates, fields);
  }

  async delete(filter: Filter): Promise<number> {
    const table = this.#table;
    const writer = table.writer(filter.scope);
    const sql = `${table.settings()}delete from ${table.name.sql} where ${table.where(writer, filter)}`;
    return Number((await this.autonomy.execute(writer.compile(sql))).numAffectedRows ?? 0);
  }

  transaction<R>(work: () => Promise<R>): Promise<R> {
    return this.#database.transactions.run(work);
  }

  lock(names: readonly string[] | 'table'): Promise<void> {
    return this.#database.lock(this.#table.name, names);
  }

  tryLock(names: readonly string[] | 'table'): Promise<boolean> {
    return this.#database.tryLock(this.#table.name, names);
  }

  repeats(error: unknown, tries: number): Promise<boolean> {
    return this.#database.repeats(error, tries);
  }

  #query(filter: Filter, select: Select): Promise<{ rows: Fields[] }> {
    const table = this.#table;
    const statement = (hint?: (writer: SqlWriter) => string | undefined): Statement => {
      const writer = table.writer(filter.scope);
      const from = (): string => {
        const where = table.where(writer, filter);
        const more = hint?.(writer);
        return `from ${table.name.sql} where ${where}${more ? ` and ${more}` : ''}`;
      };
      return writer.compile(select(writer, from));
    };
    return withIndexHint(table, this.#database, filter.probe, (hint) =>
      this.autonomy.read(hint ? async () => statement(await hint()) : statement),
    );
  }
}

/** Writes a select around its `from … where`, which it must ask for last. */
type Select = (writer: SqlWriter, from: () => string) => string;
