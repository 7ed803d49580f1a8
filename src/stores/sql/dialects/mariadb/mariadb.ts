import { TIME_RANGE } from '../../../../repositories/mapping/column-values.js';
import { ITEM } from '../../../../repositories/mapping/table-shape.js';
import type { ColumnType } from '../../../../rules/expression/column-types.js';
import { isDate, isDay } from '../../../../rules/expression/instants.js';
import type { Fields } from '../../../../rules/expression/objects.js';
import type { Dialect, IndexPlan } from '../dialect.js';
import {
  byErrorCode,
  hexOf,
  isHarmless,
  jsonList,
  NUMERIC_PATTERN,
  parseInstant,
  standard,
} from '../standard.js';
import { mariadbCatalog } from './mariadb-catalog.js';
import { INEXACT, mariadbComputing } from './mariadb-computing.js';
import { mariadbForms } from './mariadb-forms.js';
import { ending, together } from './mariadb-locks.js';
import { mariadbServer } from './mariadb-server.js';

const EXACT = 'collate utf8mb4_nopad_bin';

const failureOf = byErrorCode({
  unknownColumn: [1054],
  duplicate: [1062, 1586],
  conflict: [1020, 1205],
  deadlock: [1213],
  syntax: [1064, 1273, 1193],
  denied: [1044, 1142, 1143],
  foreignKey: [1452],
  schemaChanged: [1048, 1146, 1364, 1690, 1906],
  tooDeep: [1436],
});

/** How many bytes of a text are sorted by. The default of 1024 ties texts that share their first 256 characters. */
const SORTED_PREFIX = 65_536;

const PLAIN_TEXT = /^[ !#-&(-[\]-~]+$/;
/** Longer text is not sent as bytes: those take two hexadecimal digits each, and could pass max_allowed_packet. */
const LONGEST_AS_BYTES = 2_500_000;

const UNIQUE_PARTS = `
  select s.index_name as name, s.column_name as part, c.generation_expression as expression
  from information_schema.statistics as s join information_schema.columns as c on c.column_name = s.column_name
  where s.table_schema = coalesce(?, database()) and s.table_name = ? and s.non_unique = 0
    and c.table_schema = coalesce(?, database()) and c.table_name = ? order by s.seq_in_index`;

const asText = (sql: string): string => `convert(${sql} using utf8mb4)`;
const utcText = (date: Date): string => date.toISOString().slice(0, -1).replace('T', ' ');

/** The server keeps a generated column as text that it prints itself, and it misprints `_utf8mb4 x'…'`. Hence `unhex`. */
const textLiteral = (text: string): string =>
  isHarmless(text) ? `_utf8mb4'${text}'` : asText(`unhex('${hexOf(text)}')`);

const DOTTED_I = ['İ', 'i'].map(textLiteral).join(', ');
const FINAL_SIGMA = ['ς', 'σ'].map(textLiteral).join(', ');

const ITEM_TYPES: Partial<Record<ColumnType, string>> = {
  integer: 'bigint',
  bigint: 'bigint',
  number: 'double',
  decimal: 'decimal(65, 30)',
  boolean: 'tinyint',
};

export const mariadb: Dialect = {
  ...standard,
  quote: (name) => `\`${name.replaceAll('`', '``')}\``,
  // mysql2 writes the values into the statement, so only max_allowed_packet limits them.
  mostParameters: Infinity,
  literal: (value) => (typeof value === 'string' ? textLiteral(value) : String(value)),
  encode: (_type, value) => (isDate(value) ? utcText(value) : value),
  instantBound: utcText,
  // The driver escapes with backslashes and uses the connection's character set. A session may honour neither.
  boundText: (text, bind) =>
    PLAIN_TEXT.test(text) || text.length > LONGEST_AS_BYTES ? bind(text) : asText(bind(Buffer.from(text))),
  asStored: (sql, { collation }) =>
    collation && /^\w+$/.test(collation)
      ? `convert(${sql} using ${collation.replace(/_.*/, '')}) collate ${collation}`
      : sql,
  typed: (type, sql, inIndex) =>
    type === 'text' || (type === 'enum' && sql.startsWith('convert('))
      ? `${inIndex ? sql : asText(sql)} ${EXACT}`
      : sql,
  wholeText: (sql) => `cast(${asText(sql)} as binary)`,
  noLimit: ' limit 18446744073709551615',
  onConflict: () => 'on duplicate key update',
  ending,

  exact: (sql) => `${asText(sql)} ${EXACT}`,
  // The operands carry the collation. On the column it would turn an index lookup into a scan.
  textEquals: (sql, tail) => `${sql} ${tail}`,
  fold(sql) {
    const replaced = `replace(replace(${asText(sql)} ${EXACT}, ${DOTTED_I}), ${FINAL_SIGMA})`;
    return `(lower(${replaced} collate utf8mb4_uca1400_as_cs) ${EXACT})`;
  },
  length: (sql) => `char_length(${asText(sql)})`,
  exactNumber: (sql, bind) =>
    `case when ${asText(sql)} regexp ${bind(`${NUMERIC_PATTERN}\\z`)} then ${mariadb.decimal(asText(sql))} end`,
  bigintType: 'signed',
  hasUnsigned: true,
  mostPlaces: (wholeDigits) => Math.min(38, 65 - wholeDigits),
  exactOperand: (text, bind) => `cast(${bind(text)} as decimal(65, ${text.split('.')[1]?.length ?? 0}))`,
  milliseconds: (sql) =>
    `(timestampdiff(microsecond, timestamp '0001-01-01 00:00:00', ${sql}) div 1000 - ${-TIME_RANGE[0]})`,
  // The native type sorts time-based UUIDs by their time.
  uuidSortsAsText: false,
  orderWithNulls: (sql, direction, nullsFirst) =>
    nullsFirst === (direction === 'asc')
      ? `${sql} ${direction}`
      : `${sql} is null ${direction}, ${sql} ${direction}`,
  // An enum sorts by position and a uuid by time, but both compare with a parameter as text. `concat` makes them text.
  collated: (sql, family) => (family === 'enum' || family === 'uuid' ? `concat(${sql})` : sql),
  indexOrdersNulls: false,

  selected(type, sql) {
    // A datetime is selected as text, so that no time zone setting of the driver can shift it.
    if (type === 'datetime') return `concat(${sql})`;
    return ['bigint', 'json', 'decimal', 'date'].includes(type) ? `cast(${sql} as char)` : sql;
  },
  toDate,
  storedInstant: {
    select: (sql) => `cast(cast(${sql} as datetime(6)) as char)`,
    text: (selected) => String(selected).replace(/000$/, ''),
  },
  decimal: (sql) => `cast(${sql} as decimal(65, 30))`,
  noValues: '() values ()',
  inPlaceOfReturning: { together, rowsIn: ([rows]) => (Array.isArray(rows) ? (rows as Fields[]) : []) },
  numbersAsText: (sql) => `group_concat(${sql}, ',' separator '')`,
  hasLateTriggers: false,
  keepingZeroKey: [
    "set @specwise_mode = @@sql_mode, sql_mode = concat(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO')",
    'set sql_mode = @specwise_mode',
  ],
  settings({ utc, longSort, zeroKey }) {
    const settings = utc ? ["time_zone = '+00:00'"] : [];
    if (longSort)
      settings.push(`max_sort_length = ${SORTED_PREFIX}, sort_buffer_size = ${SORTED_PREFIX * 128}`);
    if (zeroKey) settings.push("sql_mode = concat(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO')");
    return settings.length > 0 ? `set statement ${settings.join(', ')} for ` : '';
  },

  // There are no partial or expression indexes, and an ordinary one on text takes the column's collation.
  // A generated column therefore holds a digest of the key, or null for a row that the key leaves out.
  createIndex(plan, among) {
    const name = mariadb.quote(plan.name);
    const columns = plan.parts.map(({ sql }) => sql);
    if (!needsDigest(plan) && !among)
      return [`create unique index if not exists ${name} on ${plan.table.sql} (${columns.join(', ')})`];
    const value = among ? `case when ${among} then ${digest(plan, columns)} end` : digest(plan, columns);
    return [
      `alter table ${plan.table.sql} add column if not exists ${name} binary(32) as (${value}) persistent invisible, ` +
        `add unique index if not exists ${name} (${name})`,
    ];
  },
  indexHint: (plan, tuples, bind) =>
    `${mariadb.quote(plan.name)} in (${tuples.map((tuple) => digest(plan, tuple.map(bind))).join(', ')})`,
  async refusingIndex({ message }, table, run, view = '') {
    // The server prints each column of a view with its database and table.
    const bases = new Map(
      Array.from(view.matchAll(/`([^`]+)`\.`([^`]+)`/g), ([both, ...names]) => [both, names]),
    );
    const rows: Fields[] = [];
    for (const [schema = null, name] of [[table.schema, table.name], ...bases.values()])
      rows.push(...(await run(UNIQUE_PARTS, [schema, name, schema, name])));
    // In every language the message names the index after the duplicate value, which could itself hold an index's name.
    const text = String(message);
    const rank = (index: unknown): number => {
      const at = text.lastIndexOf(String(index));
      const [before, after] = [text.charAt(at - 1), text.charAt(at + String(index).length)];
      return at < 0 || /[\w$]/.test(before + after) ? -1 : at + (/['"]/.test(before) ? 1e6 : 0);
    };
    const best = Math.max(0, ...rows.map((row) => rank(row.name)));
    return rows
      .filter((row) => rank(row.name) === best)
      .map(({ part, expression }) => [String(part), String(expression).replace(/^case when .* then /s, '')]);
  },

  name: 'mariadb',
  computing: mariadbComputing,
  catalog: mariadbCatalog,
  loadedForms: mariadbForms,
  lists: {
    items: (type, sql, alias) =>
      `json_table(${sql}, '$[*]' columns (${ITEM} ${ITEM_TYPES[type] ?? 'longtext character set utf8mb4'} path '$')) as ${alias}`,
    length: (sql) => `json_length(${sql})`,
    selected: (sql) => `cast(${sql} as char)`,
    encode: jsonList,
  },
  classify: ({ errno, message }) =>
    String(errno) === '1690' && String(message).includes(INEXACT) ? 'inexact' : failureOf(errno),
  server: mariadbServer,
};

function needsDigest({ parts, nullsEqual }: IndexPlan): boolean {
  return nullsEqual || parts.some(({ type, isExpression }) => type === 'text' || isExpression);
}

/** Returns SQL for the digest of a key. It gives the same result for a row's columns as for parameters of equal values. */
function digest({ parts, nullsEqual }: IndexPlan, values: readonly string[]): string {
  const hashes = parts.map(({ type, folded }, index) => {
    const sql = String(values[index]);
    const hash = `sha2(${folded ? mariadb.fold(sql) : canonicalText(type, sql)}, 256)`;
    return nullsEqual ? `ifnull(${hash}, '-')` : hash;
  });
  return `unhex(sha2(concat(${hashes.join(', ')}), 256))`;
}

function canonicalText(type: ColumnType, sql: string): string {
  if (type === 'number') return asText(`cast(${sql} as double)`);
  if (type === 'decimal') return asText(mariadb.decimal(sql));
  if (type === 'binary') return `hex(${sql})`;
  if (type === 'boolean') return asText(`${sql} <> 0`);
  if (type === 'datetime') return `left(${asText(`cast(${sql} as datetime(6))`)}, 23)`;
  // A generated column may read a char(36) only through rtrim.
  return type === 'uuid' ? asText(`rtrim(${sql})`) : asText(sql);
}

/** Parses by position, which is fast. It works for nearly every value: the server's own format, with a year after 1000. */
function toDate(selected: unknown): Date {
  const text = String(selected);
  const pair = (at: number): number => text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 528;
  const [year, month, day] = [pair(0) * 100 + pair(2), pair(5), pair(8)];
  const hasUsualForm = text[10] === ' ' && (text.length === 19 || text.length === 23 || text.length === 26);
  const isUsual = hasUsualForm && text[19] !== '+' && text[19] !== '-' && year > 1000 && month > 0 && day > 0;
  if (!isUsual || (day > 28 && !isDay(text.slice(0, 10)))) return parseInstant(text);
  const milliseconds = text.length === 19 ? 0 : pair(20) * 10 + text.charCodeAt(22) - 48;
  return new Date(Date.UTC(year, month - 1, day, pair(11), pair(14), pair(17), milliseconds));
}
