import {
  type Column as DrizzleColumn,
  createTableRelationsHelpers,
  extractTablesRelationalConfig,
  getTableColumns,
  getTableUniqueName,
  is,
  normalizeRelation,
  One,
  type Relation as DrizzleRelation,
  type Table as DrizzleTable,
} from 'drizzle-orm';
import type { Column } from '../../../repositories/mapping/table-shape.js';
import { memoize } from '../../../rules/expression/lists.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { DECIMAL_AS_TEXT, storedDecimal } from '../model-columns.js';
import { type Model, modelColumn, type ModelRelation } from '../model.js';
import { type DrizzleDatabase, kindOfClass } from './database.js';
import { drizzleStorage } from './storage.js';

type ExtraConfig = Record<string, { readonly columns: readonly { name: string }[] }>;

/** Describes the tables of one Drizzle database as models. The relations come from its `schema` option. */
export class TableModels {
  constructor(
    private readonly db: DrizzleDatabase,
    private readonly dialect: Dialect,
  ) {}

  readonly modelOf = memoize((table: DrizzleTable): Model => {
    const own = Object.entries<DrizzleColumn>(getTableColumns(table));
    const config = extractTablesRelationalConfig({ table }, createTableRelationsHelpers).tables.table;
    const { schema, tableNamesMap } = this.db._;
    const relations = schema?.[tableNamesMap[getTableUniqueName(table)] ?? '']?.relations ?? {};
    return {
      original: table,
      name: [config?.schema ?? [], config?.dbName].flat().join('.'),
      columns: own.map(([field, column]) => {
        const storage = drizzleStorage(column);
        const name = this.db.dialect.casing?.getColumnCasing(column) ?? column.name;
        return modelColumn(field, name, storage === DECIMAL_AS_TEXT ? storedDecimal(this.dialect) : storage);
      }),
      key: [...own.flatMap(([, column]) => (column.primary ? column : [])), ...compositeKeyOf(table)].flatMap(
        ({ name }) => own.find(([, column]) => column.name === name)?.[0] ?? [],
      ),
      stamped: own.flatMap(([field, column]) =>
        (column.onUpdateFn ?? readPath(column, ['hasOnUpdateNow'])) ? field : [],
      ),
      relations: () => Object.entries(relations).map(([field, relation]) => this.#relation(field, relation)),
    };
  });

  #relation(field: string, relation: DrizzleRelation): ModelRelation {
    const { schema = {}, tableNamesMap } = this.db._;
    const { fields, references } = normalizeRelation(schema, tableNamesMap, relation);
    const columnIn = (table: DrizzleTable, wanted: DrizzleColumn | undefined): Column =>
      this.modelOf(table).columns[
        Object.values(getTableColumns(table)).findIndex((column) => column === wanted)
      ] as Column;
    return {
      field,
      kind: is(relation, One) ? 'one' : 'many',
      target: this.modelOf(relation.referencedTable),
      holdsKey: is(relation, One) && relation.config !== undefined,
      join: fields.map((near, at) => [
        columnIn(relation.sourceTable, near),
        columnIn(relation.referencedTable, references[at]),
      ]),
    };
  }
}

/** Finds a composite primary key. Drizzle's common helper finds only PostgreSQL's, and `getTableConfig` would load a dialect. */
function compositeKeyOf(table: DrizzleTable): readonly { name: string }[] {
  const build: unknown = Reflect.get(table, Symbol.for('drizzle:ExtraConfigBuilder'));
  const columns: unknown = Reflect.get(table, Symbol.for('drizzle:ExtraConfigColumns'));
  const config = (typeof build === 'function' ? Reflect.apply(build, undefined, [columns]) : {}) as
    ExtraConfig | undefined;
  const entries = Object.values(config ?? {}).flat();
  return entries.find((entry) => kindOfClass(entry).endsWith('PrimaryKeyBuilder'))?.columns ?? [];
}
