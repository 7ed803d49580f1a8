import { MappingError } from '../../repositories/errors.js';
import { sameAsLoaded } from '../../repositories/mapping/column-values.js';
import type { Row } from '../../repositories/mapping/forms.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import type { Condition } from '../../repositories/mapping/table-shape.js';
import { toCondition } from '../../repositories/querying/condition.js';
import type { Table } from '../../repositories/table.js';
import type { Expression } from '../../rules/expression/expression.js';
import { chunksOf } from '../../rules/expression/lists.js';
import { absence, comparison, junction, negation, valueAt } from '../../rules/expression/nodes.js';
import { isScalar } from '../../rules/expression/scalars.js';
import { ALL_CAPABILITIES } from '../base/base-table.js';
import type { ClashQuery, Includes, Query, TableInfo, Where } from '../contract.js';
import { DatabaseTable, type SelectOptions } from '../sql/database-table.js';
import type { ResultRow } from '../sql/session/connections.js';
import type { SqlDatabase } from '../sql/session/sql-database.js';
import type { SelectList, SqlQuery } from '../sql/table-sql.js';
import { columnsRead } from './columns-read.js';
import type { Fragment, Gateway } from './gateway.js';
import { withStoredOperands, withStoredSorts } from './model-condition.js';
import type { ModelTable } from './model-table.js';
import { modelOf } from './model.js';
import { rewrittenValue } from './rule-check.js';
import { noteLoadedStamps } from './stamps.js';

/** What the tables of one ORM store share. */
export interface Orm {
  readonly database: SqlDatabase;
  modelTableOf(mapping: Mapping): ModelTable;
  /** Runs one of the ORM's own calls, in the current transaction if there is one. */
  call<R>(task: (handle: object) => Promise<R>): Promise<R>;
}

/** How many keys one of the ORM's queries is given. */
export const MOST_KEYS = 5000;

/** The first layer of a table in an ORM store. It selects keys with our SQL, and lets the ORM load the rows that have them. */
export abstract class OrmLoader extends DatabaseTable {
  override readonly capabilities = { ...ALL_CAPABILITIES, comparesAsLoaded: false };
  protected readonly gateway: Gateway;

  constructor(
    table: Table,
    protected readonly orm: Orm,
    protected readonly model: ModelTable,
  ) {
    super(table, orm.database, model.sql);
    this.gateway = model.gateway;
  }

  override describe(): TableInfo | Promise<TableInfo> {
    const { model } = this;
    return model.isFresh ? model.info : model.refresh().then(() => model.info);
  }

  /** It returns keys alone, since the ORM would not load a row that it hides, such as a soft-deleted one. */
  override async findClashes(query: ClashQuery): Promise<Row[]> {
    const { key, records } = this.mapping;
    const ids = await this.ids(super.toSqlQuery(query), { lookup: query.lookup });
    return ids.map((id) => records.withFields({}, key.fieldsOf(id)));
  }

  /** Reads the catalog for each table whose columns a query compares. It must run before the query's SQL is written. */
  protected async useCatalog(query: SqlQuery): Promise<void> {
    const { model, gateway, orm } = this;
    if (!model.isFresh) await model.refresh();
    for (const [mapping] of columnsRead(query, this.mapping, this.table.scope?.mapping))
      if (!orm.modelTableOf(mapping).isFresh) await orm.modelTableOf(mapping).refresh();
    if (gateway.requireSameSettings && model.entry?.hasRowSecurity)
      await orm.call(async (handle) => gateway.requireSameSettings?.(handle));
  }

  /**
   * If the user's code may rewrite a field, SQL would miss rows, which no test of the result can show. So before a rule
   * first relies on a field, one stored row must be found by the value that it loads as.
   */
  protected async requireStoredAsLoaded(query: SqlQuery): Promise<void> {
    for (const [mapping, { field, type }] of columnsRead(query, this.mapping, this.table.scope?.mapping)) {
      const { gateway, provenFields } = this.orm.modelTableOf(mapping);
      // Some drivers leave JSON as text.
      if ((type === 'json' || gateway.mayRewrite?.()) && !provenFields.has(field))
        await (this.table.unscoped.tableOf(mapping).store as OrmLoader).#prove(field);
    }
  }

  async #prove(field: string): Promise<void> {
    const { table, mapping, model } = this;
    const { path, list, operands } = mapping.columns.get(field) ?? { path: [] };
    if (list || mapping.key.fields.length === 0) return;
    const idsOf = (rule: Expression, limit?: number): Promise<unknown[]> =>
      this.ids(this.toSqlQuery({ where: table.where(rule), orderBy: [], limit }));
    // The ORM may hide some rows, so several are tried.
    const [row] = await this.byIds(await idsOf(negation(absence(path)), 20));
    if (!row) return;
    const value = mapping.records.valueIn(row, field);
    if (isScalar(value) && (!operands || operands.convert(value, true) !== undefined)) {
      const sameValue = comparison(valueAt(path), 'eq', value);
      const sameKey = mapping.key.matching(table.keyOf(row));
      const isFound = (await idsOf(junction('and', [sameKey, sameValue]))).length > 0;
      // Somebody may just have changed the row, which proves nothing.
      const [again] = isFound ? [] : await this.byIds([table.keyOf(row)]);
      if (again && sameAsLoaded(mapping.records.valueIn(again, field), value))
        throw this.rewritten(sameValue);
      if (!isFound) return;
    }
    model.provenFields.add(field);
  }

  /** Returns the error for a rule that SQL and memory answer differently. An altered table is one possible cause. */
  protected rewritten(rule: Expression): Error {
    this.model.invalidate();
    return rewrittenValue(this.mapping, rule);
  }

  protected override async selectRows(
    query: SqlQuery,
    list: SelectList,
    options?: SelectOptions,
  ): Promise<ResultRow[]> {
    await this.useCatalog(query);
    return super.selectRows(query, list, options);
  }

  protected async ids(query: SqlQuery, options?: SelectOptions): Promise<unknown[]> {
    return (await this.selectRows(query, 'key', options)).map((result) => this.idIn(result));
  }

  /** Lets the ORM load rows by key. They come in the order of `ids`, without those that the ORM hides. */
  protected async byIds(ids: readonly unknown[], includes?: Includes): Promise<Row[]> {
    const { gateway, mapping } = this;
    const byId = new Map<unknown, Row>();
    let count = 0;
    for (const batch of this.batchesOf(ids)) {
      const load = (handle: object): Promise<Row[]> =>
        'select' in gateway
          ? gateway.select(handle, { where: this.withIds(batch), orderBy: [], limit: undefined, includes })
          : gateway.selectKeys(handle, batch, includes);
      for (const row of await this.load(load)) {
        byId.set(mapping.key.idIn(row), row);
        count++;
      }
    }
    const rows = ids.map((id) => byId.get(id)).filter((row) => row !== undefined);
    if (rows.length !== count || byId.size !== count) throw this.inexactKey();
    // A row may be missing because it has just been removed. If SQL still finds it, the ORM cannot load it by its key.
    const missing =
      gateway.mayHideRows || rows.length === ids.length ? [] : ids.filter((id) => !byId.has(id));
    for (const batch of this.batchesOf(missing))
      if ((await this.ids(this.queryForIds(batch))).length > 0) throw this.inexactKey();
    return rows;
  }

  protected async load(task: (handle: object) => Promise<Row[]>): Promise<Row[]> {
    const rows = await this.orm.call(task);
    noteLoadedStamps(this.mapping, modelOf(this.mapping).stamped, rows);
    return rows;
  }

  protected inexactKey(): MappingError {
    const { name, key } = this.mapping;
    return new MappingError(
      `The key ${String(key)} of ${name} does not load exactly as it is stored, so the ORM cannot tell its rows apart or find them again. ` +
        'Give the column a type that loads exactly, such as timestamp(3), or give the model another key.',
    );
  }

  protected batchesOf(ids: readonly unknown[]): (readonly unknown[])[] {
    return chunksOf(ids, this.gateway.mostKeys ?? MOST_KEYS).flatMap((chunk) =>
      this.mapping.key.batches(chunk),
    );
  }

  /** Returns the query for the rows with these keys that the ORM shows and that meet `more`, whatever the scope is. */
  protected queryForIds(ids: readonly unknown[], more?: Where): SqlQuery {
    const keys = this.mapping.key.matchingAny(ids);
    const where = this.table.where(more ? junction('and', [keys, more.expression]) : keys);
    return { ...this.toSqlQuery({ where, orderBy: [] }), scope: undefined };
  }

  protected withIds(ids: readonly unknown[]): Fragment {
    return this.fragment(this.queryForIds(ids));
  }

  protected fragment({ condition, scope }: SqlQuery): Fragment {
    const writer = this.sql.writer(scope);
    return writer.split(this.sql.where(writer, condition));
  }

  /** It also leaves out the rows that the ORM is known to hide, such as soft-deleted ones. */
  protected override toSqlQuery(query: Query): SqlQuery {
    const bound = super.toSqlQuery({ ...query, orderBy: withStoredSorts(query.orderBy, this.sql.dialect) });
    const { visible } = modelOf(this.mapping);
    if (!visible) return bound;
    const operands = [bound.condition, toCondition(visible, this.mapping)];
    return { ...bound, condition: { kind: 'and', operands } };
  }

  protected override conditionOf(where: Where, mapping: Mapping): Condition {
    return withStoredOperands(super.conditionOf(where, mapping), this.sql.dialect);
  }

  protected override idIn(result: ResultRow): unknown {
    return this.model.idIn(result);
  }
}
