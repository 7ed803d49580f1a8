import { inspect } from 'node:util';
import type { KeyShape } from '../../entities/key-nodes.js';
import { notChanged } from '../../repositories/errors.js';
import type { EntityRecord, Row } from '../../repositories/mapping/forms.js';
import type { LinkTable, Relation } from '../../repositories/mapping/mapping.js';
import { keyOrder } from '../../repositories/querying/ordering.js';
import type { Selection } from '../../repositories/querying/picking.js';
import type { OwnedRows } from '../../repositories/querying/relations.js';
import type { Table } from '../../repositories/table.js';
import type { Fields } from '../../rules/expression/objects.js';
import { everything } from '../../rules/specification/combinators.js';
import type { NewRow, SelectedPage } from '../base/base-table.js';
import type {
  ClashQuery,
  Position,
  Query,
  RowChange,
  RowLock,
  RowUpdate,
  TableChanges,
  TableInfo,
  Where,
  WrittenRows,
} from '../contract.js';
import type { CatalogTable } from './catalog/catalog-table.js';
import { DatabaseTable } from './database-table.js';
import { isHiddenRow } from './hidden-rows.js';
import { finalRows, insertRows, updateRows } from './row-writes.js';
import { inexactForeignKeysStatement, linkedStatement, pickStatement } from './statements/joins.js';
import { pageStatement } from './statements/keyset.js';
import type { SqlQuery } from './table-sql.js';
import { indexPlan } from './unique-indexes.js';

/** One table of a `SqlStore`. It sends its own SQL for everything, written for the columns as the catalog has them. */
export class SqlStoreTable extends DatabaseTable {
  constructor(
    table: Table,
    private readonly catalog: CatalogTable,
  ) {
    super(table, catalog.database, catalog.sql, (build) => catalog.read(build));
  }

  async select(query: Query): Promise<Row[]> {
    const { sql } = this;
    const { orderBy, limit, offset } = query;
    // Where no index can order nulls, the statement for a first page is faster: it reads nulls and values separately.
    if (limit !== undefined && !offset && orderBy.length > sql.keys.length && !sql.dialect.indexOrdersNulls)
      return (await this.selectAfter(query, undefined)).rows;
    return sql.toRows(await this.selectRows(this.toSqlQuery(query), 'all'));
  }

  protected override async selectAfter(query: Query, after: Position | undefined): Promise<SelectedPage> {
    const bound = this.toSqlQuery(query);
    const { statement, rows } = await this.read(() => pageStatement(this.sql, bound, after));
    return { rows: this.sql.toRows(rows), positionAt: (index) => statement.positionOf(rows[index] ?? {}) };
  }

  override async pick(query: Query, selection: Selection): Promise<Fields[]> {
    const bound = this.toSqlQuery(query);
    const { statement, rows } = await this.read(() => pickStatement(this.sql, bound, selection.columns));
    return selection.fromColumns([...rows].map(statement.toObject));
  }

  override async selectLinked(linkTable: LinkTable, ownerKeys: readonly unknown[]): Promise<OwnedRows> {
    const { sql } = this;
    const links = this.catalog.related(linkTable).sql;
    const query = this.toSqlQuery({ where: everything(), orderBy: keyOrder(this.mapping) });
    let [rows, owners]: [Row[], unknown[]] = [[], []];
    for (const batch of linkTable.ownerKey.batches(ownerKeys)) {
      const found = await this.read(() => linkedStatement(sql, query, linkTable, links, batch));
      rows = rows.concat(sql.toRows(found.rows));
      owners = owners.concat(found.rows.map(found.statement.ownerIn));
    }
    return { rows, owners };
  }

  override describe(refresh = false): TableInfo | Promise<TableInfo> {
    if (refresh) this.catalog.invalidate();
    return this.catalog.describe();
  }

  override async findForWrite(where: Where, lock: RowLock): Promise<Row[]> {
    const query = this.toSqlQuery({ where, orderBy: [] });
    let rows = await this.selectRows(query, 'all', { forUpdate: lock !== 'none' });
    // Under row security, `for update` leaves out the rows that may be seen but not changed.
    if (lock === 'ifAllowed' && this.sql.catalogEntry?.hasRowSecurity)
      rows = await this.selectRows(query, 'all');
    return this.sql.toRowsForWrite(rows);
  }

  override async findClashes(query: ClashQuery): Promise<Row[]> {
    const { where, limit, lookup } = query;
    // Nearly always there is no clash, and asking only that is cheaper than selecting every column.
    if (limit === 1 && !(await this.exists(where, lookup))) return [];
    return this.sql.toRowsForWrite(await this.selectRows(this.toSqlQuery(query), 'all', { lookup }));
  }

  async isIndexed(key: KeyShape): Promise<boolean> {
    const { server, run } = this.database;
    const plan = indexPlan(this.sql, key);
    return (plan && (await server.isIndexed?.(plan, run))) ?? false;
  }

  isHidden(record: EntityRecord): Promise<boolean> {
    return isHiddenRow(this.catalog, record);
  }

  async inexactForeignKeys(relation: Relation, ids: readonly unknown[]): Promise<Map<unknown, unknown>> {
    const statement = inexactForeignKeysStatement(this.sql, relation, ids);
    const rows = statement ? (await this.catalog.execute(statement)).rows : [];
    return new Map(rows.map(({ link, target }) => [link, target]));
  }

  /** A trigger can change a row after its statement has returned it. Unless that is ruled out, the rows are read again. */
  override async write(changes: readonly TableChanges[]): Promise<WrittenRows> {
    const written = await super.write(changes);
    const [first] = changes;
    const isOneStatement = changes.length === 1 && first?.batches.length === 1 && first.links.length === 0;
    if (isOneStatement && first.batches[0]?.rows.every((row) => finalRows.has(written(row)))) return written;
    if (changes.every(({ batches, removed }) => batches.length + removed.length === 0)) return written;
    const fresh = new Map<RowChange, Row | undefined>();
    for (const { table, rows } of changes) {
      const keys = rows.map((row) => table.keyOf(written(row)));
      const found = await table.unscoped.findBy(table.mapping.key, keys);
      const byKey = new Map(found.map((row) => [table.keyOf(row), row]));
      for (const row of rows) fresh.set(row, byKey.get(table.keyOf(written(row))));
    }
    // A row that no longer shows in the view through which it was written stays as its statement returned it.
    return (row) => fresh.get(row) ?? written(row);
  }

  insert(rows: readonly NewRow[], omitted: readonly string[]): Promise<Row[]> {
    return insertRows(this.catalog, rows, omitted);
  }

  update(rows: readonly RowUpdate[], fields: readonly string[]): Promise<(Row | undefined)[]> {
    return updateRows(this.catalog, rows, fields);
  }

  override async remove(where: Where, expected = 0): Promise<number> {
    const { sql, catalog, table } = this;
    if (expected > 0 || table.hasDependants || !sql.dialect.actsBetweenRows)
      return super.remove(where, expected);
    const { numAffectedRows = 0 } = await catalog.execute(
      sql.deleteMatched(this.toSqlQuery({ where, orderBy: [] })),
    );
    return Number(numAffectedRows);
  }

  async delete(where: Where, expected: number): Promise<number> {
    const { sql, catalog } = this;
    const query = this.toSqlQuery({ where, orderBy: [] });
    const before =
      expected > 0 && sql.catalogEntry?.interceptsDeletes ? await this.#snapshot(query) : undefined;
    const { numAffectedRows = 0 } = await catalog.execute(sql.statement('delete', query));
    const count = Number(numAffectedRows);
    if (count >= expected || !(await this.exists(where))) return count;
    // A trigger that changed the row in place of deleting it has removed it in the table's own way, as by a deleted flag.
    if (before !== undefined && before !== (await this.#snapshot(query))) return count;
    throw notChanged(this.mapping.name);
  }

  /** Returns text that changes whenever any column of the matching rows does, mapped or not. */
  async #snapshot(query: SqlQuery): Promise<string> {
    const { rows } = await this.catalog.execute(this.sql.statement('select *', query));
    return inspect(rows, { depth: null, maxArrayLength: null, maxStringLength: null });
  }
}
