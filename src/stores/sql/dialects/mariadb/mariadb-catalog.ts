import type { ColumnType } from '../../../../rules/expression/column-types.js';
import { type Fields, isObject } from '../../../../rules/expression/objects.js';
import {
  type CatalogReader,
  type Conversion,
  NO_CONVERSION,
  type StoredColumn,
  unconverted,
} from '../catalog.js';

const FAMILIES: readonly (readonly [RegExp, string])[] = [
  [/^((var)?char|\w*text|json|inet[46])\b/, 'text'],
  [/^uuid\b/, 'uuid'],
  [/^(enum|set)\b/, 'enum'],
  [/^((tiny|small|medium|big)?int|year)\b/, 'whole'],
  // These types print fewer digits than they hold.
  [/^(float\b|double\()/, 'rounded'],
  [/^(double|decimal)\b/, 'fraction'],
  [/^date\b/, 'day'],
  [/^(datetime|timestamp)\b/, 'instant'],
  [/^time\b/, 'time'],
  [/^bit\b/, 'bit'],
  [/^(\w*blob|(var)?binary)\b/, 'binary'],
];

const printed = (sql: string): string => `convert(${sql} using utf8mb4)`;
/** A text field can read these families through the text that they print as. */
const PRINTED = ['whole', 'rounded', 'fraction', 'instant', 'day', 'time'];
const AS_TEXT: Conversion = { compared: printed, selected: printed };

/** The subquery reads no row, but has the column's type. If that type has changed, `exp` overflows and fails the statement. */
const guarded = (isAltered: (column: string) => string): Conversion => ({
  guard: (column, table) =>
    `exp(1000 * (select ${isAltered(`max(${column})`)} from ${table} where false)) = 1`,
});
const isText = (column: string): string => `collation(${column}) <> 'binary'`;
const isFloat = (column: string): string => `length(coalesce(${column}, cast(0.123456789e0 as float))) < 10`;

const numbers = (type: string): Record<string, Conversion> => ({
  whole: guarded(isText),
  fraction: guarded((column) => `${isText(column)} or ${isFloat(column)}`),
  rounded: { compared: (sql) => `cast(cast(${sql} as char) as double)` },
  text: { compared: (sql) => `cast(${sql} as ${type})` },
  bit: { selected: (sql) => `(${sql} + 0)` },
});

const asInstant = (sql: string): string => `cast(${sql} as datetime(6))`;

const CONVERSIONS: Readonly<Record<ColumnType, Readonly<Record<string, Conversion>>>> = {
  text: {
    ...unconverted('text', 'uuid', 'enum'),
    ...Object.fromEntries(PRINTED.map((family) => [family, AS_TEXT])),
  },
  uuid: unconverted('uuid', 'text'),
  integer: numbers('decimal(65)'),
  bigint: numbers('decimal(65)'),
  number: numbers('double'),
  decimal: numbers('decimal(65, 30)'),
  boolean: unconverted('whole', 'fraction', 'rounded', 'bit', 'text'),
  date: unconverted('day', 'text'),
  binary: unconverted('binary'),
  datetime: {
    ...unconverted('instant', 'day'),
    text: {
      compared: asInstant,
      selected: (sql) => `coalesce(${asInstant(sql)}, if(${sql} is null, null, ''))`,
    },
  },
  json: unconverted('text', 'binary', 'whole', 'fraction'),
};

const NO_SUCH_TABLE = 1146;
const IN_SCHEMA = 'where table_schema = coalesce(?, database()) and table_name = ?';

export const mariadbCatalog: CatalogReader = {
  async describe(table, run) {
    // Unlike information_schema, `show columns` also sees temporary tables.
    const rows = await run(`show full columns from ${table.sql}`).catch((error: unknown) => {
      if (isObject(error) && error.errno === NO_SUCH_TABLE) return undefined;
      throw error;
    });
    if (!rows) return undefined;
    const [kind] = await run(
      `select max(table_type) as type, @@character_set_results as results, @@character_set_connection as connection from information_schema.tables ${IN_SCHEMA}`,
      [table.schema ?? null, table.name],
    );
    const hasSingleKey = rows.filter(({ Key }) => Key === 'PRI').length === 1;
    const columns = rows.map((row) =>
      toColumn(row, row.Key === 'UNI' || (row.Key === 'PRI' && hasSingleKey)),
    );
    return {
      columns,
      isNarrow: kind?.results !== 'utf8mb4' || kind.connection !== 'utf8mb4',
      isView: kind?.type === 'VIEW',
      hasRowSecurity: false,
      locksRows: true,
      interceptsDeletes: false,
    };
  },
  nameKey: (name) => name.toLowerCase(),
  conversionFor: (type, { family }) => CONVERSIONS[type][family],
  listConversionFor: (_, { family }) => (family === 'text' ? NO_CONVERSION : undefined),
  async viewDefinition({ schema = null, name }, run) {
    const sql = `select view_definition as query from information_schema.views ${IN_SCHEMA}`;
    const [view] = await run(sql, [schema, name]);
    return String(view?.query);
  },
};

function toColumn(row: Fields, isUnique: boolean): StoredColumn {
  const [type, extra] = [String(row.Type), String(row.Extra)];
  const collation = typeof row.Collation === 'string' ? row.Collation : undefined;
  const autoIncrement = extra.includes('auto_increment') ? 'byDefault' : undefined;
  return {
    name: String(row.Field),
    type,
    family: FAMILIES.find(([pattern]) => pattern.test(type))?.[1] ?? 'other',
    computed: /(VIRTUAL|STORED) GENERATED/.test(extra),
    notNull: row.Null === 'NO',
    hasDefault: row.Default !== null || autoIncrement !== undefined,
    autoIncrement,
    collation,
    isCollatedKey: isUnique && collation !== undefined && !collation.endsWith('_nopad_bin'),
  };
}
