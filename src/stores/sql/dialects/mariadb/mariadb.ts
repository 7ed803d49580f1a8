import { TIME_RANGE } from '../../../../repositories/mapping/column-values.js';
import { ITEM } from '../../../../repositories/mapping/table-shape.js';
import type { ColumnType } from '../../../../rules/expression/column-types.js';
import { isDate, isDay } from '../../../../rules/expression/instants.js';
import type { Fields } from '../../../../rules/expression/objects.js';
import type { Dialect, Needs } from '../dialect.js';
import { byErrorCode, jsonList, NUMERIC_PATTERN, parseInstant, standard } from '../standard.js';
import { asText, type Make, MARIADB } from './make.js';
import { mariadbCatalog } from './mariadb-catalog.js';
import { computingOn, INEXACT } from './mariadb-computing.js';
import { mariadbForms } from './mariadb-forms.js';
import { indexesOn } from './mariadb-indexes.js';
import { ending, together } from './mariadb-locks.js';
import { MARIADB_SESSIONS, serverOf } from './mariadb-server.js';
import { asDecimal, exactText, foldedText, quote, textLiteral } from './mariadb-text.js';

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

export function settingsFor({ utc, sorts }: Needs): string[] {
  const settings = utc ? ["time_zone = '+00:00'"] : [];
  if (sorts === 'text')
    settings.push(`max_sort_length = ${SORTED_PREFIX}`, `sort_buffer_size = ${SORTED_PREFIX * 128}`);
  return settings;
}

const PLAIN_TEXT = /^[ !#-&(-[\]-~]+$/;
/** Longer text is not sent as bytes: those take two hexadecimal digits each, and could pass max_allowed_packet. */
const LONGEST_AS_BYTES = 2_500_000;

const utcText = (date: Date): string => date.toISOString().slice(0, -1).replace('T', ' ');

const ITEM_TYPES: Partial<Record<ColumnType, string>> = {
  integer: 'bigint',
  bigint: 'bigint',
  number: 'double',
  decimal: 'decimal(65, 30)',
  boolean: 'tinyint',
};

/** Returns MariaDB's dialect, in the words of this make of server. */
export const mariadbIn = (make: Make): Dialect => ({
  ...standard,
  quote,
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
      ? `${inIndex ? sql : asText(sql)} collate ${make.exactCollation}`
      : sql,
  wholeText: (sql) => `cast(${asText(sql)} as binary)`,
  noLimit: ' limit 18446744073709551615',
  onConflict: () => 'on duplicate key update',
  ending,

  exact: (sql) => exactText(make, sql),
  // The operands carry the collation. On the column it would turn an index lookup into a scan.
  textEquals: (sql, tail) => `${sql} ${tail}`,
  fold: (sql) => foldedText(make, sql),
  length: (sql) => `char_length(${asText(sql)})`,
  exactNumber: (sql, bind) =>
    `case when ${asText(sql)} regexp ${bind(`${NUMERIC_PATTERN}\\z`)} then ${asDecimal(asText(sql))} end`,
  bigintType: 'signed',
  hasUnsigned: true,
  mostPlaces: (wholeDigits) => Math.min(make.mostPlaces, 65 - wholeDigits),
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
  actsBetweenRows: true,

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
  decimal: asDecimal,
  padsFractions: true,
  noValues: '() values ()',
  returning: ['insert'],
  inOneTrip: { together, rowsIn: ([rows]) => (Array.isArray(rows) ? (rows as Fields[]) : []) },
  numbersAsText: (sql) => `group_concat(${sql}, ',' separator '')`,
  hasLateTriggers: false,
  keepingZeroKey: [
    "set @specwise_mode = @@sql_mode, sql_mode = concat(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO')",
    'set sql_mode = @specwise_mode',
  ],
  withSettings(sql, needs) {
    const settings = settingsFor(needs);
    return settings.length > 0 ? `set statement ${settings.join(', ')} for ${sql}` : sql;
  },
  ...indexesOn(make),

  name: 'mariadb',
  computing: computingOn(make),
  catalog: mariadbCatalog,
  loadedForms: mariadbForms,
  lists: {
    items(type, sql, alias, isJson) {
      const list = (type === 'number' || type === 'decimal') && !isJson ? make.numbers(sql) : sql;
      return `json_table(${list}, '$[*]' columns (${ITEM} ${ITEM_TYPES[type] ?? 'longtext character set utf8mb4'} path '$')) as ${alias}`;
    },
    length: (sql) => `json_length(${sql})`,
    selected: (sql) => `cast(${sql} as char)`,
    encode: jsonList,
  },
  classify: ({ errno, message }) =>
    String(errno) === '1690' && String(message).includes(INEXACT) ? 'inexact' : failureOf(errno),
  server: () => serverOf(MARIADB_SESSIONS),
});

export const mariadb = mariadbIn(MARIADB);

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
