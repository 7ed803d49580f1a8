import { ITEM } from '../../../../repositories/mapping/table-shape.js';
import type { ColumnType } from '../../../../rules/expression/column-types.js';
import { digitsOf, numberText } from '../../../../rules/expression/numbers.js';
import { countCodePoints, foldCase } from '../../../../rules/expression/text.js';
import type { Dialect, IndexPlan } from '../dialect.js';
import { hexOf, isHarmless, jsonList, standard } from '../standard.js';
import { sqliteCatalog } from './sqlite-catalog.js';
import { allDigits, COMPUTING_FUNCTIONS, NUMBER, sqliteComputing } from './sqlite-computing.js';
import { sqliteForms } from './sqlite-forms.js';
import { sqliteServer } from './sqlite-server.js';

const FOLD = 'specwise_fold';

/**
 * Gives a better-sqlite3 connection what `ignoringCase()`, exact numbers, `like()` and rules on JSON need. Once a
 * table has an index that ignores case or holds a decimal, every connection that writes to it needs this too.
 *
 * @example
 * registerSqliteFunctions(new Database('app.db'));
 */
export function registerSqliteFunctions(database: {
  function(name: string, options: { deterministic: boolean }, body: (value: unknown) => unknown): unknown;
}): void {
  database.function(FOLD, { deterministic: true }, (value) =>
    typeof value === 'string' ? foldCase(value) : value,
  );
  database.function(NUMBER, { deterministic: true }, (value) => {
    const text = numberText(value);
    return text === undefined ? null : sortKeyOf(text);
  });
  for (const [name, body] of Object.entries(COMPUTING_FUNCTIONS))
    database.function(name, { deterministic: true }, body as (value: unknown) => unknown);
}

/** Returns text that sorts as the number does. Users' indexes hold it, so it must never change. */
function sortKeyOf(text: string): string {
  const { sign, digits, point } = digitsOf(text);
  const size = String(5e9 + sign * Math.min(point, 4e9));
  if (sign >= 0) return `${sign + 1}${size}${digits}`;
  return `0${size}${digits.replace(/\d/g, (digit) => String(9 - Number(digit)))}~`;
}

export const sqlite: Dialect = {
  ...standard,
  isEmbedded: true,
  mostParameters: 32_766,
  literal(value) {
    if (typeof value !== 'string') return String(value);
    return isHarmless(value) ? `'${value}'` : `(x'${hexOf(value)}' || '')`;
  },
  encode: (type, value) => (typeof value === 'boolean' ? Number(value) : standard.encode(type, value)),
  // Without the Z, the bound also sorts before the same instant written with more digits.
  instantBound: (date) => date.toISOString().slice(0, -1),
  longList(type, values, bind, each = (sql) => sql) {
    // SQLite can misread a decimal's last digit, so a double goes as a whole number and a power of two.
    const item = type === 'number' ? '(value ->> 0) * pow(2, value ->> 1)' : 'value';
    const items = values.map((value) => {
      if (type === 'number') return `[${binaryParts(Number(value)).join()}]`;
      return typeof value === 'string' ? JSON.stringify(value) : String(value);
    });
    return `in (select ${each(item)} from json_each(${bind(`[${items.join()}]`)}))`;
  },

  exact: (sql) => `${sql} collate binary`,
  textEquals: (sql, tail) => `${sql} collate binary ${tail}`,
  fold: (sql) => `${FOLD}(${sql})`,
  length: (sql) => `length(${sql})`,
  // LIKE ignores ASCII case, and GLOB limits the length of its pattern.
  search(sql, operator, text, operand) {
    if (operator === 'contains') return `instr(${sql}, ${operand(text)}) > 0`;
    const length = countCodePoints(text);
    return `substr(${sql}, ${operator === 'startsWith' ? `1, ${length}` : -length}) = ${operand(text)}`;
  },
  exactNumber: (sql) => `${NUMBER}(${allDigits(sql)})`,
  hasDecimals: false,
  exactOperand: (text, bind) => bind(sortKeyOf(text)),
  milliseconds: (sql) => `round(unixepoch(substr(${sql}, 1, 23), 'subsec') * 1000)`,

  selected(type, sql) {
    if (type === 'decimal') return allDigits(sql);
    return type === 'bigint' || type === 'json' ? `cast(${sql} as text)` : sql;
  },
  storedInstant: { select: (sql) => sql, text: String },
  numbersAsText: (sql) => `group_concat(${sql} || ',', '')`,
  forUpdate: '',
  triggerTest: () =>
    "exists (select 1 from sqlite_master where type = 'trigger' union all select 1 from sqlite_temp_master)",

  createIndex(plan, among) {
    const { schema, name } = plan.table;
    const index = (schema === undefined ? '' : `${standard.quote(schema)}.`) + standard.quote(plan.name);
    const on = `${standard.quote(name)} (${indexed(plan).join(', ')})`;
    return [`create unique index if not exists ${index} on ${on}${among ? ` where ${among}` : ''}`];
  },
  indexHint(plan, tuples, bind) {
    if (!plan.nullsEqual && !plan.parts.some(({ isExpression }) => isExpression)) return undefined;
    const columns = indexed(plan);
    const lookups = plan.parts.map((part, at) => {
      const operand = (value: unknown): string => (value === null ? "x''" : indexedForm(part, bind(value)));
      return `${String(columns[at])} in (${[...new Set(tuples.map((tuple) => tuple[at]))].map(operand).join(', ')})`;
    });
    return lookups.join(' and ');
  },
  async refusingIndex(error, { schema = 'main', name }, run, view) {
    // SQLite's message is always in English. It lists the columns, or names an index that has expressions.
    const subject = String(error.message).replace(/^.*?: /, '');
    const index = /^index '(.*)'$/s.exec(subject)?.[1];
    const written = view === undefined ? name : subject.replace(/\..*/s, '');
    const columns = `, ${subject}`.split(`, ${written}.`).slice(1);
    if (index === undefined) return columns.map((column) => [column]);
    const master = `${standard.quote(schema)}.sqlite_master`;
    const [row] = await run(`select sql from ${master} where name = ?`, [index]);
    return [[String(row?.sql).replace(/^[^(]*|\swhere\s.*$/gis, '')]];
  },

  name: 'sqlite',
  computing: sqliteComputing,
  catalog: sqliteCatalog,
  loadedForms: sqliteForms,
  lists: {
    // A large double prints as digits that SQLite would take for another, whole number.
    items: (type, sql, alias) =>
      type === 'number'
        ? `(select cast(value as real) as ${ITEM} from json_each(${sql})) as ${alias}`
        : `json_each(${sql}) as ${alias}`,
    length: (sql) => `json_array_length(${sql})`,
    selected: (sql) => `cast(${sql} as text)`,
    encode: jsonList,
  },
  classify({ code, message }) {
    if (code === 'SQLITE_CONSTRAINT_UNIQUE' || code === 'SQLITE_CONSTRAINT_PRIMARYKEY') return 'duplicate';
    if (/^SQLITE_(BUSY|LOCKED)/.test(String(code))) return 'conflict';
    if (code === 'SQLITE_CONSTRAINT_FOREIGNKEY') return 'foreignKey';
    if (code === 'SQLITE_CONSTRAINT_NOTNULL') return 'schemaChanged';
    if (code === 'SQLITE_AUTH') return 'denied';
    if (code !== 'SQLITE_ERROR') return undefined;
    if (/function: (specwise_|pow)/.test(String(message))) return 'noFunction';
    if (/tree is too large|stack overflow|Recursion limit/i.test(String(message))) return 'tooDeep';
    return /no such (column|table)|no column named|generated column/.test(String(message))
      ? 'schemaChanged'
      : undefined;
  },
  server: sqliteServer,
};

function indexedForm({ type, folded }: { type: ColumnType; folded: boolean }, sql: string): string {
  if (type === 'decimal') return sqlite.exactNumber(sql, String);
  return folded ? sqlite.fold(sql) : sql;
}

/** Returns the expressions of an index. Where nulls are equal, an empty blob stands for null: it equals no text or number. */
function indexed({ parts, nullsEqual }: IndexPlan): string[] {
  return parts.map(({ sql, type, folded }) => {
    const value = indexedForm({ type, folded }, sql);
    if (nullsEqual) return `ifnull(${value}, x'')`;
    return type === 'text' && !folded ? sqlite.exact(sql) : value;
  });
}

function binaryParts(value: number): [mantissa: number, exponent: number] {
  let mantissa = value;
  let exponent = 0;
  for (; !Number.isInteger(mantissa); exponent--) mantissa *= 2;
  for (; !Number.isSafeInteger(mantissa); exponent++) mantissa /= 2;
  return [mantissa, exponent];
}
