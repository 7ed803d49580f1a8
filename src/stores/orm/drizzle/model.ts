import {
  type Column as DrizzleColumn,
  getTableColumns,
  getTableName,
  type Table as DrizzleTable,
} from 'drizzle-orm';
import { memoize } from '../../../rules/expression/lists.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { type ModelColumn, modelColumn } from '../columns/model-column.js';
import { storedDecimal } from '../columns/storage.js';
import type { Model, ModelRelation } from '../model.js';
import type { DrizzleDatabase } from './database.js';
import { isUnique, keyOf } from './keys.js';
import { type DeclaredRelation, relationsOf, schemaOf } from './relations.js';
import { drizzleStorage } from './storage.js';

/** Describes the tables of one Drizzle database as models. The relations are those that `drizzle()` was given. */
export class TableModels {
  constructor(
    private readonly db: Pick<DrizzleDatabase, '_' | 'dialect'>,
    private readonly dialect: Dialect,
  ) {}

  readonly modelOf = memoize((table: DrizzleTable): Model => {
    const { db, dialect } = this;
    const own = Object.entries<DrizzleColumn>(getTableColumns(table));
    return {
      original: table,
      name: [schemaOf(table) ?? [], getTableName(table)].flat().join('.'),
      columns: own.map(([field, column]) => {
        const name = db.dialect.casing?.getColumnCasing(column) ?? column.name;
        const storage = drizzleStorage(column, storedDecimal(dialect));
        return modelColumn({ field, name, sqlType: column.getSQLType() }, storage, dialect);
      }),
      key: keyOf(table),
      stamped: own.flatMap(([field, column]) =>
        (column.onUpdateFn ?? readPath(column, ['hasOnUpdateNow'])) ? field : [],
      ),
      relations: () =>
        relationsOf(db, table).map((relation) =>
          'problem' in relation ? relation : this.#relation(table, relation),
        ),
    };
  });

  #relation(table: DrizzleTable, relation: DeclaredRelation): ModelRelation {
    const { field, kind, near, far } = relation;
    const [own, target] = [this.modelOf(table), this.modelOf(relation.target)];
    const columnIn = ({ columns }: Model, wanted: string | undefined): ModelColumn =>
      columns.find((column) => column.field === wanted) as ModelColumn;
    const join = near.map((name, at) => [columnIn(own, name), columnIn(target, far[at])] as const);
    // Nothing makes the target of a `one` unique. Loading takes the first row by key, and so must a rule.
    const mayBeSeveral = kind === 'one' && !isUnique(relation.target, far) && target.key.length > 0;
    const firstBy = mayBeSeveral ? target.key.map((name) => columnIn(target, name)) : undefined;
    return { field, kind, target, join, firstBy, holdsKey: holdsKey(table, relation) };
  }
}

/** Drizzle does not say which side has the foreign key, and a `one` with `fields` may be written from either. */
function holdsKey(
  table: DrizzleTable,
  { kind, target, near, far, namesItsColumns }: DeclaredRelation,
): boolean {
  if (kind !== 'one' || !namesItsColumns || !isUnique(target, far)) return false;
  const areSame = (left: readonly string[], right: readonly string[]): boolean =>
    left.toSorted().join() === right.toSorted().join();
  if (!areSame(near, keyOf(table))) return true;
  // A key that the table makes itself is not taken from the target, or a copy would overwrite its original.
  const columns: Record<string, DrizzleColumn> = getTableColumns(table);
  return areSame(far, keyOf(target)) && !near.some((field) => columns[field]?.hasDefault);
}
