import type { KeyShape } from '../../entities/key-nodes.js';
import { canonicalValue, fitsColumn } from '../../repositories/mapping/column-values.js';
import type { Column, Condition } from '../../repositories/mapping/table-shape.js';
import { bindToColumns, toCondition } from '../../repositories/querying/condition.js';
import { declaredKeys } from '../../repositories/saving/drafts/declared-keys.js';
import { UntranslatableError } from '../../rules/expression/errors.js';
import { pathsOf } from '../../rules/expression/fields-read.js';
import type { ClashQuery } from '../contract.js';
import { catalogColumnOf } from './catalog/catalog-columns.js';
import type { IndexPlan, Server } from './dialects/dialect.js';
import { digestOf } from './dialects/standard.js';
import { type IndexPart, indexParts } from './index-parts.js';
import { printCondition } from './print-condition.js';
import { classify } from './session/driver-errors.js';
import type { SqlDatabase } from './session/sql-database.js';
import type { TableSql } from './table-sql.js';
import { SqlWriter } from './translation/sql-writer.js';
import { conditionSql } from './translation/translator.js';

/** With a label of this length and the digest, a name stays within PostgreSQL's 63 bytes and MariaDB's 64 characters. */
const LONGEST_LABEL = 48;

/** Returns the statements that create an index for each key that an entity declares. No other rule can have an index. */
export function uniqueIndexes(
  server: Pick<Server, 'forgetIndexes'>,
  table: TableSql,
  sample: unknown,
  convertOperands = (condition: Condition): Condition => condition,
): string[] {
  const { mapping } = table;
  // The caller is about to create these indexes, so what is cached about their absence is dropped.
  server.forgetIndexes?.();
  const statements = new Map<string, string[]>();
  for (const { shape, fields } of declaredKeys(sample, mapping)) {
    const plan = indexPlan(table, shape);
    if (!plan)
      throw new UntranslatableError(
        `The key on ${fields} reads JSON, or computes a value that specwise writes no index for. ` +
          'Give that value a generated column and name it in the key, or leave the key to its locks.',
      );
    const writer = new SqlWriter(table.dialect, table.names, true);
    const condition = shape.among && convertOperands(bindToColumns(shape.among, mapping));
    const among = condition && conditionSql(writer, condition, (name) => table.names.column(name));
    if (!statements.has(plan.name)) statements.set(plan.name, table.dialect.createIndex(plan, among));
  }
  return [...statements.values()].flat();
}

/** Users keep these names in their migrations, so what goes into the digest must never change. */
export function indexPlan(
  table: TableSql,
  shape: KeyShape,
): (IndexPlan & { parts: IndexPart[] }) | undefined {
  const { nullsEqual } = shape;
  const parts = indexParts(table, shape);
  if (!parts) return undefined;
  const columns = parts.map(({ column }) => column);
  const among = shape.among ? printCondition(toCondition(shape.among, table.mapping)) : '';
  const keyed = parts.map(({ column, sql, folded, isExpression }) => [
    isExpression ? sql : column.name,
    folded,
  ]);
  const identity = [table.name.name, keyed, nullsEqual, among];
  const digest = digestOf(JSON.stringify(identity), 10);
  const words = [table.name.name, ...columns.map(({ name }) => name)].join('_');
  const label = words.toLowerCase().replace(/[^a-z0-9]+/g, '_');
  return { name: `uq_${label.slice(0, LONGEST_LABEL)}_${digest}`, table: table.name, parts, nullsEqual };
}

/** Writes an extra condition that leads the planner to a key's index, where the key's own rule would not. */
export type IndexHint = (writer: SqlWriter) => string | undefined;

type Lookup = NonNullable<ClashQuery['lookup']>;

/** Tells whether a key reads a `timestamp` of MariaDB or MySQL, which each session sees in its own time zone. */
function readsTimestamp({ mapping }: TableSql, { paths, among }: KeyShape): boolean {
  return [...paths, ...(among ? pathsOf(among) : [])].some((path) => {
    const column = mapping.columns.get(path.join('.'));
    return column && catalogColumnOf(column)?.stored.type.startsWith('timestamp');
  });
}

async function indexHint(
  table: TableSql,
  { server, run }: SqlDatabase,
  { key: shape, tuples }: Lookup,
): Promise<IndexHint | undefined> {
  const { dialect } = table;
  const plan = indexPlan(table, shape);
  if (!plan) return undefined;
  const columns = plan.parts.map(({ column }: IndexPart) => column);
  // The index holds stored values, so it cannot serve a column that is converted before it is compared.
  const isConverted = (column: Column): unknown =>
    catalogColumnOf(column)?.conversion.compared ??
    column.operands ??
    column.instants ??
    column.loadedAs?.value('');
  if (columns.some(isConverted)) return undefined;
  // A row that was written in another time zone has another digest, and the hint would hide it.
  if (server.hasIndex && readsTimestamp(table, shape)) return undefined;
  if ((await server.hasIndex?.(plan, run)) === false) return undefined;
  const encoded = tuples.map((tuple) =>
    columns.map((column, index) => {
      const value = canonicalValue(column, tuple[index]);
      return fitsColumn(column, value) ? dialect.encode(column.type, value) : null;
    }),
  );
  return (writer) => dialect.indexHint(plan, encoded, writer.bind);
}

/** Runs a select. If it looks up a key whose index needs a hint, it gets a function that finds that hint. */
export function withIndexHint<R>(
  table: TableSql,
  database: SqlDatabase,
  lookup: Lookup | undefined,
  select: (hint?: () => Promise<IndexHint | undefined>) => Promise<R>,
): Promise<R> {
  const { server } = database;
  if (!lookup || !(lookup.key.nullsEqual || lookup.key.terms || server.hasIndex)) return select();
  return select(() => indexHint(table, database, lookup)).catch((error: unknown) => {
    if (!server.forgetIndexes || classify(table.dialect, error) !== 'unknownColumn') throw error;
    // The hint named the index's own column, and the index has just been dropped.
    server.forgetIndexes();
    return select();
  });
}
