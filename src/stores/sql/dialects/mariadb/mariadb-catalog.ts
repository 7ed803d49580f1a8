import type { ColumnType } from '../../../../rules/expression/column-types.js';
import { type Fields, isObject } from '../../../../rules/expression/objects.js';
import {
  type CatalogEntry,
  type CatalogReader,
  type Conversion,
  NO_CONVERSION,
  type Run,
  type StoredColumn,
  type TableName,
  unconverted,
} from '../catalog.js';
import { asText } from './make.js';

const FAMILIES: readonly (readonly [RegExp, string])[] = [
  [/^((var)?char|\w*text|inet[46])\b/, 'text'],
  // MariaDB's JSON is longtext, so only MySQL has this family.
  [/^json\b/, 'json'],
  [/^uuid\b/, 'uuid'],
  [/^(enum|set)\b/, 'enum'],
  [/^(tiny|small|medium|big)?int\b/, 'whole'],
  [/^year\b/, 'year'],
  // These types print fewer digits than they hold.
  [/^(float\b|double\()/, 'rounded'],
  [/^(double|decimal)\b/, 'fraction'],
  [/^date\b/, 'day'],
  [/^(datetime|timestamp)\b/, 'instant'],
  [/^time\b/, 'time'],
  [/^bit\b/, 'bit'],
  [/^(\w*blob|(var)?binary)\b/, 'binary'],
];

/** A text field can read these families through the text that they print as. */
const PRINTED = ['whole', 'year', 'rounded', 'fraction', 'instant', 'day', 'time', 'json'];
const AS_TEXT: Conversion = { compared: asText, selected: asText };

/** Each returns SQL for whether a column has become of this kind. It is a subquery that reads no row, but has the column's type. */
export type TypeTests = Readonly<Record<'isText' | 'isFloat', (column: string, table: string) => string>>;

const TYPE_TESTS: TypeTests = {
  isText: (column, table) => `(select collation(max(${column})) <> 'binary' from ${table} where false)`,
  isFloat: (column, table) =>
    `(select length(coalesce(max(${column}), cast(0.123456789e0 as float))) < 10 from ${table} where false)`,
};

/** If the column's type has changed, `exp` overflows and fails the statement. */
const guarded = (...tests: TypeTests['isText'][]): Conversion => ({
  guard: (column, table) => `exp(1000 * (${tests.map((test) => test(column, table)).join(' or ')})) = 1`,
});

const numbers = (type: string, { isText, isFloat }: TypeTests): Record<string, Conversion> => ({
  whole: guarded(isText),
  // The server would take 24 for 2024.
  year: { compared: (sql) => `(${sql} + 0)` },
  fraction: guarded(isText, isFloat),
  rounded: { compared: (sql) => `cast(cast(${sql} as char) as double)` },
  text: { compared: (sql) => `cast(${sql} as ${type})` },
  bit: { selected: (sql) => `(${sql} + 0)` },
});

const asInstant = (sql: string): string => `cast(${sql} as datetime(6))`;

export const conversionsWith = (
  tests: TypeTests,
): Readonly<Record<ColumnType, Readonly<Record<string, Conversion>>>> => ({
  text: {
    ...unconverted('text', 'uuid', 'enum'),
    ...Object.fromEntries(PRINTED.map((family) => [family, AS_TEXT])),
  },
  uuid: unconverted('uuid', 'text'),
  integer: numbers('decimal(65)', tests),
  bigint: numbers('decimal(65)', tests),
  number: numbers('double', tests),
  decimal: numbers('decimal(65, 30)', tests),
  boolean: unconverted('whole', 'year', 'fraction', 'rounded', 'bit', 'text'),
  date: unconverted('day', 'text'),
  binary: unconverted('binary'),
  datetime: {
    ...unconverted('instant', 'day'),
    text: {
      compared: asInstant,
      selected: (sql) => `coalesce(${asInstant(sql)}, if(${sql} is null, null, ''))`,
    },
  },
  json: unconverted('text', 'json', 'binary', 'whole', 'year', 'fraction'),
});

const CONVERSIONS = conversionsWith(TYPE_TESTS);

const NO_SUCH_TABLE = 1146;
export const IN_SCHEMA = 'where table_schema = coalesce(?, database()) and table_name = ?';

/** Lists a table's columns in the form of `show full columns`. It gives `undefined` if there is no such table. */
type ListColumns = (table: TableName, run: Run) => Promise<Fields[] | undefined>;

/** Unlike information_schema, this also sees temporary tables. */
export const showColumns: ListColumns = (table, run) =>
  run(`show full columns from ${table.sql}`).catch((error: unknown) => {
    if (isObject(error) && error.errno === NO_SUCH_TABLE) return undefined;
    throw error;
  });

export async function describeWith(
  listColumns: ListColumns,
  table: TableName,
  run: Run,
): Promise<CatalogEntry | undefined> {
  const rows = await listColumns(table, run);
  if (!rows) return undefined;
  const [kind] = await run(
    `select ${asText('max(table_type)')} as type, @@character_set_results as results, @@character_set_connection as connection from information_schema.tables ${IN_SCHEMA}`,
    [table.schema ?? null, table.name],
  );
  const hasSingleKey = rows.filter(({ Key }) => Key === 'PRI').length === 1;
  return {
    columns: rows.map((row) => toColumn(row, row.Key === 'UNI' || (row.Key === 'PRI' && hasSingleKey))),
    isNarrow: kind?.results !== 'utf8mb4' || kind.connection !== 'utf8mb4',
    isView: kind?.type === 'VIEW',
    hasRowSecurity: false,
    locksRows: true,
    interceptsDeletes: false,
  };
}

export const mariadbCatalog: CatalogReader = {
  describe: (table, run) => describeWith(showColumns, table, run),
  nameKey: (name) => name.toLowerCase(),
  conversionFor: (type, { family }) => CONVERSIONS[type][family],
  listConversionFor: (_, { family }) => (family === 'text' || family === 'json' ? NO_CONVERSION : undefined),
  async viewDefinition({ schema = null, name }, run) {
    const sql = `select ${asText('view_definition')} as query from information_schema.views ${IN_SCHEMA}`;
    const [view] = await run(sql, [schema, name]);
    return String(view?.query);
  },
};

function toColumn(row: Fields, isUnique: boolean): StoredColumn {
  const [type, extra, fallback] = [String(row.Type), String(row.Extra), String(row.Default)];
  const collation = typeof row.Collation === 'string' ? row.Collation : undefined;
  const autoIncrement = extra.includes('auto_increment') ? 'byDefault' : undefined;
  return {
    name: String(row.Field),
    type,
    family: FAMILIES.find(([pattern]) => pattern.test(type))?.[1] ?? 'other',
    computed: /(VIRTUAL|STORED) GENERATED/.test(extra),
    notNull: row.Null === 'NO',
    hasDefault: row.Default !== null || autoIncrement !== undefined,
    // An expression that has quotes may read another column, and the catalog misprints its text.
    defaultSql: extra.includes('DEFAULT_GENERATED') && /^[\w(), ]+$/.test(fallback) ? fallback : undefined,
    autoIncrement,
    collation,
    isCollatedKey: isUnique && collation !== undefined && !/_(nopad|0900)_bin$/.test(collation),
  };
}
