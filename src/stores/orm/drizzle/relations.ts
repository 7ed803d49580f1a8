// Drizzle 1 declares relations in another way than the versions before it. This reads both, and needs no import from either.

import { type Column, getTableColumns, getTableName, is, Table } from 'drizzle-orm';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { UnusableRelation } from '../model.js';
import { type DrizzleDatabase, kindOfClass } from './database.js';

export interface DeclaredRelation {
  readonly field: string;
  readonly kind: 'one' | 'many';
  readonly target: Table;
  /** The fields that must be equal: those of the table itself, and those of the target. */
  readonly near: readonly string[];
  readonly far: readonly string[];
  /** It is false if the relation only mirrors one of the target's, which then has the foreign key. */
  readonly namesItsColumns: boolean;
}

type Declared = Pick<DrizzleDatabase, '_'>;

export function relationsOf(db: Declared, table: Table): (DeclaredRelation | UnusableRelation)[] {
  return Object.entries(declaredOn(db, table)).map(([field, relation]) => {
    const read = 'targetTable' in relation ? readDefined(relation, table) : readDeclared(db, relation, table);
    return typeof read === 'string' ? { field, problem: read } : { field, ...read };
  });
}

type Reading = Omit<DeclaredRelation, 'field'> | string;

function declaredOn({ _: { schema, relations } }: Declared, table: Table): Record<string, Fields> {
  const isOfTable = (config: unknown): boolean =>
    readPath(config, ['table']) === table ||
    (readPath(config, ['dbName']) === getTableName(table) &&
      readPath(config, ['schema']) === schemaOf(table));
  const config = Object.values(relations ?? schema ?? {}).find(isOfTable);
  return (readPath(config, ['relations']) ?? {}) as Record<string, Fields>;
}

export function schemaOf(table: Table): string | undefined {
  return Reflect.get(table, Symbol.for('drizzle:Schema')) as string | undefined;
}

/** Reads a relation from `relations()`. One without `fields` takes them from the relation that leads back. */
function readDeclared(db: Declared, relation: Fields, table: Table): Reading {
  const target = relation.referencedTable as Table;
  const kind = kindOfClass(relation) === 'One' ? 'one' : 'many';
  const columnsOf = (own: Fields, side: string): unknown => readPath(own, ['config', side]);
  if (columnsOf(relation, 'fields'))
    return joined(
      { kind, target, namesItsColumns: true },
      table,
      columnsOf(relation, 'fields'),
      columnsOf(relation, 'references'),
    );
  const { relationName } = relation;
  const toTable = Object.values(declaredOn(db, target)).filter(
    (other) => other !== relation && other.referencedTable === table,
  );
  const ways = toTable.filter((other) => !relationName || other.relationName === relationName);
  const [back] = ways;
  if (ways.length > 1)
    return `${getTableName(target)} has several relations that lead back. Give the two ends one relationName`;
  if (!back || !columnsOf(back, 'fields'))
    return `${getTableName(target)} has no relation with fields that leads back. Declare one, and put it in the schema`;
  return joined(
    { kind, target, namesItsColumns: false },
    table,
    columnsOf(back, 'references'),
    columnsOf(back, 'fields'),
  );
}

/** Reads a relation from `defineRelations()`, which has already given each one its columns. */
function readDefined(relation: Fields, table: Table): Reading {
  const { targetTable: target, throughTable, where, relationType, sourceColumns, targetColumns } = relation;
  if (!is(target, Table)) return 'it leads to a view. Declare one to a table';
  if (throughTable)
    return 'it uses through(). Declare a relation to the junction table, and one from there to the target';
  if (isObject(where))
    return 'it has a where filter. Declare one without, and put that condition in the rule';
  const unwrapped = (columns: unknown): unknown =>
    Array.isArray(columns)
      ? columns.map((column: unknown) => readPath(column, ['_', 'column']) ?? column)
      : [];
  const kind = relationType === 'one' ? 'one' : 'many';
  const namesItsColumns = relation.isFilterReversed === undefined;
  return joined({ kind, target, namesItsColumns }, table, unwrapped(sourceColumns), unwrapped(targetColumns));
}

function joined(
  common: Omit<DeclaredRelation, 'field' | 'near' | 'far'>,
  table: Table,
  own: unknown,
  other: unknown,
): Reading {
  const [near, far] = [fieldsFor(table, own), fieldsFor(common.target, other)];
  if (near && near.length > 0 && near.length === far?.length) return { ...common, near, far };
  return 'its columns are not those of its two tables. Correct them in the schema';
}

function fieldsFor(table: Table, columns: unknown): string[] | undefined {
  const own = Object.entries<Column>(getTableColumns(table));
  const fields = (Array.isArray(columns) ? columns : []).map(
    (wanted) => own.find(([, column]) => column === wanted)?.[0],
  );
  return fields.every((field) => field !== undefined) ? fields : undefined;
}
