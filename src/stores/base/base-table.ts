import { UnsupportedError } from '../../repositories/errors.js';
import { canonicalValue, copyValue, unmetRequirement } from '../../repositories/mapping/column-values.js';
import type { EntityRecord, Row } from '../../repositories/mapping/forms.js';
import { columnOf, type LinkTable, type Mapping, refuseMapping } from '../../repositories/mapping/mapping.js';
import { positionOf } from '../../repositories/querying/ordering.js';
import type { Selection } from '../../repositories/querying/picking.js';
import type { OwnedRows } from '../../repositories/querying/relations.js';
import type { Table } from '../../repositories/table.js';
import { kindOf } from '../../rules/expression/errors.js';
import { junction } from '../../rules/expression/nodes.js';
import type { Fields } from '../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../rules/expression/paths.js';
import type {
  Capabilities,
  ClashQuery,
  FindQuery,
  Includes,
  LockNames,
  PageQuery,
  Position,
  Query,
  RowChange,
  RowLock,
  RowUpdate,
  StoreTable,
  TableChanges,
  TableInfo,
  Where,
  WrittenRows,
} from '../contract.js';
import { comesAfter, requireProgress, STREAM_SIZE } from './paging.js';
import { loadByFurtherQueries, selectLinked } from './relations.js';
import { removeWithDependants, writeTableByTable } from './writing.js';

export const ALL_CAPABILITIES: Capabilities = {
  locksRows: true,
  writesInBulk: true,
  updatesFields: true,
  returnsStoredRows: true,
  comparesAsLoaded: true,
};

export const NO_CATALOG: TableInfo = {
  computed: [],
  notNull: new Set(),
  notNullWithDefault: new Set(),
  alwaysGeneratesKey: false,
};

/** A row to insert: an entity of a save, or a many-to-many link. */
export type NewRow = Pick<RowChange, 'record' | 'entity' | 'unmapped' | 'claims'>;

/** The rows after a position, with a way to get the position of each. */
export interface SelectedPage {
  readonly rows: Row[];
  readonly positionAt: (index: number) => Position;
}

/**
 * Implements the whole store contract from six operations on single tables. A store extends it, and overrides what it
 * can do better. The defaults lock nothing: if transactions can overlap, it must override `lock` and `findForWrite`.
 *
 * @example
 * abstract class DocumentTable extends BaseTable {} // docs/stores.md has a whole store.
 */
export abstract class BaseTable implements StoreTable {
  readonly capabilities = ALL_CAPABILITIES;
  readonly mapping: Mapping;

  constructor(readonly table: Table) {
    this.mapping = table.mapping;
  }

  /** Returns copies of the matching rows, without their relations. */
  abstract select(query: Query): Promise<Row[]>;
  abstract count(where: Where): Promise<number>;
  /** Makes the keys that are absent, leaves `omitted` to the table's defaults, and returns the rows in the same order. */
  abstract insert(rows: readonly NewRow[], omitted: readonly string[]): Promise<Row[]>;
  /** Writes `fields`, and returns the rows as stored. A row whose `where` matches nothing gives `undefined`. */
  abstract update(rows: readonly RowUpdate[], fields: readonly string[]): Promise<(Row | undefined)[]>;
  /** Deletes rows of this table alone. A store may throw if fewer than `expected` were allowed to go. */
  abstract delete(where: Where, expected: number): Promise<number>;
  abstract transaction<R>(work: () => Promise<R>): Promise<R>;

  async find(query: FindQuery): Promise<Row[]> {
    return this.completeSelected(await this.select(query), query.includes);
  }

  /** It selects one row more than the page holds, which shows whether another page follows. */
  async page(query: PageQuery): ReturnType<StoreTable['page']> {
    const { where, orderBy, size, after, includes } = query;
    const limit = size < Number.MAX_SAFE_INTEGER ? size + 1 : undefined;
    const page = await this.selectAfter({ where, orderBy, limit, includes }, after);
    requireProgress(this.mapping, query, page);
    const next = page.rows.length > size ? page.positionAt(size - 1) : undefined;
    return { rows: await this.completeSelected(page.rows.slice(0, size), includes), next };
  }

  async *stream(query: FindQuery): AsyncIterable<Row[]> {
    let after: Position | undefined;
    do {
      const { rows, next } = await this.page({ ...query, size: STREAM_SIZE, after });
      yield rows;
      after = next;
    } while (after);
  }

  async pick(query: Query, selection: Selection): Promise<Fields[]> {
    return selection.fromRows(await this.find({ ...query, includes: selection.includes() }));
  }

  async exists(where: Where): Promise<boolean> {
    return (await this.select({ where, orderBy: [], limit: 1 })).length > 0;
  }

  loadRelations(rows: Row[], includes: Includes): Promise<Row[]> {
    return loadByFurtherQueries(this.table, rows, includes);
  }

  /** Selects this table's rows for a many-to-many relation: one for each link, in key order, with its owner's key. */
  selectLinked(linkTable: LinkTable, ownerKeys: readonly unknown[]): Promise<OwnedRows> {
    return selectLinked(this.table, linkTable, ownerKeys);
  }

  describe(): TableInfo | Promise<TableInfo> {
    return NO_CATALOG;
  }

  lock(_names: LockNames): Promise<void> {
    return Promise.resolve();
  }

  tryLock(names: LockNames): Promise<boolean> {
    return this.lock(names).then(() => true);
  }

  findForWrite(where: Where, _lock: RowLock): Promise<Row[]> {
    return this.select({ where, orderBy: [] });
  }

  findClashes(query: ClashQuery): Promise<Row[]> {
    return this.select(query);
  }

  write(changes: readonly TableChanges[]): Promise<WrittenRows> {
    return writeTableByTable(changes);
  }

  remove(where: Where, expected = 0): Promise<number> {
    return this.table.hasDependants ? removeWithDependants(this.table, where) : this.delete(where, expected);
  }

  /** Selects for `page`. This default adds "comes after the position" to the rule, and reads positions from the rows. */
  protected async selectAfter(query: FindQuery, after: Position | undefined): Promise<SelectedPage> {
    const { where, orderBy } = query;
    const rest = after && this.table.where(junction('and', [where.expression, comesAfter(orderBy, after)]));
    const rows = await this.select({ ...query, where: rest ?? where });
    if (orderBy.some(({ nulls, text, path }) => nulls ?? text ?? this.mapping.relations.has(path[0] ?? '')))
      throw new UnsupportedError(
        "This store cannot page with sort options or through a relation. Sort by the entity's own fields with a direction alone, or override selectAfter in the store.",
      );
    return { rows, positionAt: (index) => positionOf(rows[index], orderBy) };
  }

  /** Gives freshly selected rows their relations. A store whose `select` has already loaded them overrides this. */
  protected completeSelected(rows: Row[], includes: Includes): Promise<Row[]> | Row[] {
    return includes.size === 0 ? rows : this.loadRelations(rows, includes);
  }

  /** For a store with no column defaults: fills each omitted field from its column's `generated` function. */
  protected withGeneratedValues({ record, entity }: NewRow, omitted: readonly string[]): EntityRecord {
    const { name, records } = this.mapping;
    const values: Fields = {};
    for (const column of omitted.map((field) => columnOf(this.mapping, field))) {
      if (typeof column.generated !== 'function' || !isAbsent(readPath(record, column.path))) continue;
      const value = canonicalValue(column, column.generated(entity as never));
      const wanted = isAbsent(value) ? undefined : unmetRequirement(column, value);
      if (wanted !== undefined)
        refuseMapping(name, `generates ${kindOf(value)} for ${column.field}. It must be ${wanted}.`);
      values[column.field] = copyValue(column.type, value);
    }
    return omitted.length > 0 ? records.withFields(record, values) : record;
  }
}
