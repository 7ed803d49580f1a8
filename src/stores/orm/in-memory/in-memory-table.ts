import type { Entity, Row } from '../../../repositories/mapping/forms.js';
import type { Mapping } from '../../../repositories/mapping/mapping.js';
import type { Condition } from '../../../repositories/mapping/table-shape.js';
import { toCondition } from '../../../repositories/querying/condition.js';
import { positionOf } from '../../../repositories/querying/ordering.js';
import type { Selection } from '../../../repositories/querying/picking.js';
import type { UnitOfWork } from '../../../repositories/repository.js';
import { DuplicateKeyError } from '../../../repositories/saving/duplicate-key.js';
import { Table } from '../../../repositories/table.js';
import { memoize } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { ALL_CAPABILITIES, BaseTable, type NewRow, type SelectedPage } from '../../base/base-table.js';
import { removeDependants } from '../../base/writing.js';
import type {
  ClashQuery,
  Includes,
  Position,
  Query,
  RowUpdate,
  TableChanges,
  Where,
  WrittenRows,
} from '../../contract.js';
import type { Version } from '../../memory/memory-view.js';
import { publicFields } from '../../sql/catalog/refused-fields.js';
import type { Gateway, Writes } from '../gateway.js';
import { loadHiddenColumns } from '../hidden-columns.js';
import { storedCondition, withStoredOperands } from '../model-condition.js';
import { modelOf } from '../model.js';
import type { Backend } from '../orm-repository.js';
import { rewrittenValue, rowsFailing } from '../rule-check.js';
import { noteLoadedStamps, noteWrittenStamps } from '../stamps.js';
import { asStoredKey } from '../stored-key.js';
import { fieldsToInsert, fieldsToUpdate, requireFreeKeys } from '../written-fields.js';
import { byPosition, type Found, RowQueries } from './queries.js';
import { DuplicateRow, type SchemaTables } from './tables.js';
import { compared } from './values.js';

/** What one ORM does with the rows of one model in memory. The handle of its writes means nothing here. */
export interface InMemoryGateway extends Writes<undefined>, Pick<Gateway, 'loadsRelations' | 'hidesColumns'> {
  /** Makes a row from a kept one. A row for a write has every column, and any other has those that the ORM selects. */
  build(kept: Fields, isForWrite: boolean, version: Version): Row;
  /** Puts a loaded relation into a row. */
  relate(row: Row, field: string, value: unknown): void;
  /** It runs once the rows of a query have their relations, as listeners do. */
  afterLoad?(rows: readonly Row[]): Promise<void>;
}

/** What the tables of one store in memory share. */
export interface InMemoryOrm {
  readonly tables: SchemaTables;
  readonly gatewayOf: (mapping: Mapping) => InMemoryGateway;
}

type Select = Query & { readonly includes?: Includes | undefined; readonly after?: Position | undefined };

/** One table of an ORM store in memory. It refuses the rules that the store on a database refuses. */
export class InMemoryTable extends BaseTable {
  override readonly capabilities = { ...ALL_CAPABILITIES, comparesAsLoaded: false };

  constructor(
    table: Table,
    private readonly orm: InMemoryOrm,
  ) {
    super(table);
    orm.tables.add(modelOf(table.mapping));
  }

  get #gateway(): InMemoryGateway {
    return this.orm.gatewayOf(this.mapping);
  }

  async select(query: Select): Promise<Row[]> {
    return (await this.selectAfter(query, undefined)).rows;
  }

  protected override async selectAfter(query: Select, after: Position | undefined): Promise<SelectedPage> {
    const { mapping } = this;
    const { where, includes, orderBy } = query;
    const [found, rows] = await this.#read(
      { ...query, after },
      true,
      (own, queries) => [own, own.map(({ row }) => this.#load(mapping, row, includes, queries))] as const,
    );
    await this.#gateway.afterLoad?.(rows);
    if (this.#gateway.afterLoad && rowsFailing(mapping, where.expression, rows).length > 0)
      throw rewrittenValue(mapping, where.expression);
    const sorts = byPosition(orderBy);
    return { rows, positionAt: (index) => positionOf(found[index]?.sortValues, sorts) };
  }

  protected override completeSelected(rows: Row[]): Row[] {
    return rows;
  }

  /** A row that is not stored, or that the ORM hides, is returned as it is. */
  override async loadRelations(rows: Row[], includes: Includes): Promise<Row[]> {
    const { table, mapping } = this;
    if (!this.#gateway.loadsRelations) return super.loadRelations(rows, includes);
    if (includes.size === 0 && !this.#gateway.hidesColumns) return rows;
    const keys = rows.map((row) => table.keyOf(row)).filter((key) => key !== null);
    const where = table.where(mapping.key.matchingAny(keys));
    const found = await this.orm.tables.read((version) => {
      const [all, inScope] = [new RowQueries(this.orm.tables, version), this.#queries(version)];
      return all
        .find(mapping, this.#conditionOf(where, true), [])
        .map(({ row }) => this.#load(mapping, row, includes, inScope));
    });
    await this.#gateway.afterLoad?.(found);
    const byKey = new Map(found.map((row) => [table.keyOf(row), row]));
    return rows.map((row) => byKey.get(table.keyOf(row)) ?? row);
  }

  override async pick(query: Query, selection: Selection): Promise<Fields[]> {
    const rows = await this.select({ ...query, includes: selection.includes() });
    await loadHiddenColumns(this.table, rows, selection.columns);
    return selection.fromRows(rows);
  }

  count(where: Where): Promise<number> {
    return this.#read({ where, orderBy: [] }, true, ({ length }) => length);
  }

  /** It returns keys alone, since the rows include those that the ORM hides. */
  override findClashes(query: ClashQuery): Promise<Row[]> {
    const { key, records } = this.mapping;
    const keyIn = ({ row }: Found): unknown =>
      key.idFromStored(asStoredKey(key).columns.map((column) => compared(column, row)));
    return this.#read(query, false, (found) =>
      found.map((each) => records.withFields({}, key.fieldsOf(keyIn(each)))),
    );
  }

  transaction<R>(work: () => Promise<R>): Promise<R> {
    return this.orm.tables.transactions.run(work);
  }

  override async write(changes: readonly TableChanges[]): Promise<WrittenRows> {
    const rows = changes[0]?.rows ?? [];
    if (rows.length > 1) await this.#explained(this.#gateway.beforeSave?.(undefined, rows));
    return super.write(changes);
  }

  async insert(given: readonly NewRow[], omitted: readonly string[]): Promise<Row[]> {
    const { mapping, table } = this;
    const fields = fieldsToInsert(mapping, given[0]?.record ?? {}, omitted);
    const ids = given.map(({ record }) => table.keyOf(record));
    if (this.#gateway.upserts && !ids.includes(null)) await requireFreeKeys(table, ids);
    const writes = given.map((row) => ({ ...row, fields, scope: table.scope }));
    const { rows } = await this.#explained(this.#gateway.insert(undefined, writes));
    return this.#readBack(
      rows.map((row) => table.keyOf(row)),
      given,
    );
  }

  async update(given: readonly RowUpdate[], changed: readonly string[]): Promise<Row[]> {
    const { mapping, table } = this;
    const all = given.map((row) => ({
      ...row,
      fields: fieldsToUpdate(mapping, row, changed),
      scope: table.scope,
    }));
    const writes = all.filter(({ fields }) => fields.length > 0);
    if (writes.length > 0) await this.#explained(this.#gateway.update(undefined, writes));
    const rows = await this.#readBack(
      all.map(({ record }) => table.keyOf(record)),
      all,
    );
    for (const [at, { stored, fields }] of all.entries())
      if (fields.length > 0) noteWrittenStamps(mapping, modelOf(mapping), stored, rows[at] ?? stored, fields);
    return rows;
  }

  delete(where: Where): Promise<number> {
    return this.remove(where);
  }

  override async remove(where: Where, _expected?: number, given?: Entity): Promise<number> {
    const { table } = this;
    const rows = await this.select({ where, orderBy: [] });
    const ids = rows.map((row) => table.keyOf(row));
    await removeDependants(table, ids);
    if (rows.length > 0)
      await this.#explained(this.#gateway.delete(undefined, { ids, rows, given, scope: table.scope }));
    return rows.length;
  }

  /** A row that the ORM hides once it is written, such as a soft-deleted one, is returned as it was given. */
  async #readBack(ids: readonly unknown[], writes: readonly NewRow[]): Promise<Row[]> {
    const { key, records } = this.mapping;
    const found = await this.table.unscoped.findForWriteBy(key, ids, 'none');
    return writes.map(
      ({ record, entity }, at) =>
        found.get(ids[at]) ?? records.instantiate(records.withFields(record, key.fieldsOf(ids[at])), entity),
    );
  }

  async #explained<R>(write: R | Promise<R>): Promise<R> {
    try {
      return await write;
    } catch (cause) {
      if (!(cause instanceof DuplicateRow)) throw cause;
      const { mapping } = this;
      const own = cause.table === mapping.name ? [...mapping.columns.values()] : [];
      const columns = cause.columns.flatMap((name) => own.find((column) => column.name === name) ?? []);
      throw new DuplicateKeyError(() => publicFields(mapping, columns), { cause });
    }
  }

  async #read<R>(
    query: Select,
    hidesRows: boolean,
    toResult: (found: Found[], queries: RowQueries) => R,
  ): Promise<R> {
    const { where, orderBy, offset = 0, limit = Infinity, after } = query;
    const condition = this.#conditionOf(where, hidesRows);
    return this.orm.tables.read((version) => {
      const queries = this.#queries(version);
      return toResult(
        queries.find(this.mapping, condition, orderBy, after).slice(offset, offset + limit),
        queries,
      );
    });
  }

  #queries(version: Version): RowQueries {
    const { tables } = this.orm;
    const { scope } = this.table;
    const condition = scope && storedCondition(scope.where.expression, scope.mapping, tables.dialect);
    return new RowQueries(tables, version, condition && { table: scope.mapping.name, condition });
  }

  #conditionOf({ expression }: Where, hidesRows: boolean): Condition {
    const { mapping } = this;
    const own = withStoredOperands(toCondition(expression, mapping), this.orm.tables.dialect);
    const { visible } = modelOf(mapping);
    return visible && hidesRows ? { kind: 'and', operands: [own, toCondition(visible, mapping)] } : own;
  }

  /** With no `includes`, the row is for a write. */
  #load(mapping: Mapping, kept: Fields, includes: Includes | undefined, queries: RowQueries): Row {
    const gateway = this.orm.gatewayOf(mapping);
    const row = gateway.build(kept, !includes, queries.version);
    noteLoadedStamps(mapping, modelOf(mapping).stamped, [row]);
    for (const [relation, inner] of includes ?? []) {
      const others = queries
        .related(relation, kept)
        .map((other) => this.#load(relation.target, other, inner, queries));
      gateway.relate(row, relation.field, relation.kind === 'one' ? (others[0] ?? null) : others);
    }
    return row;
  }
}

/** Returns what the repositories of a store in memory stand on. It has no indexes to create. */
export function inMemoryBackend(
  tables: SchemaTables,
  gatewayOf: InMemoryOrm['gatewayOf'],
): Backend & { readonly transaction: UnitOfWork['transaction'] } {
  const orm = { tables, gatewayOf: memoize(gatewayOf) };
  return {
    tableOf: (mapping) => new Table(mapping, (table) => new InMemoryTable(table, orm)),
    uniqueIndexes: () => [],
    transaction: (work, options) => tables.transactions.transaction(work, options),
  };
}
