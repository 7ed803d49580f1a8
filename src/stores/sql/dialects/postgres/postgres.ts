import { ITEM } from '../../../../repositories/mapping/table-shape.js';
import type { ColumnType } from '../../../../rules/expression/column-types.js';
import { isAbsent } from '../../../../rules/expression/paths.js';
import type { Dialect, Lists } from '../dialect.js';
import { byErrorCode, isHarmless, jsonList, NUMERIC_PATTERN, standard } from '../standard.js';
import { bytesOf, doubleIn } from './doubles.js';
import { postgresCatalog, withAllDigits } from './postgres-catalog.js';
import { postgresComputing } from './postgres-computing.js';
import { postgresForms } from './postgres-forms.js';
import { postgresServer } from './postgres-server.js';

/** These casts let any operand meet any column of its type, as 2^40 an `integer`. Other operands take the column's type. */
const CASTS: Partial<Record<ColumnType | 'enum', string>> = {
  text: 'text',
  integer: 'bigint',
  bigint: 'bigint',
  number: 'numeric',
  decimal: 'numeric',
};

const failureOf = byErrorCode({
  duplicate: ['23505', '23P01'],
  deadlock: ['40001', '40P01'],
  conflict: ['55P03'],
  aborted: ['25P02'],
  foreignKey: ['23503'],
  denied: ['42501'],
  unknownColumn: ['42703'],
  schemaChanged: ['22012', '22P02', '23502', '42804', '42846', '42P01', '42883', '428C9'],
  syntax: ['42704'],
  tooDeep: ['54001'],
});

/** `= any` walks its array for every row that it filters, while a subquery is hashed. */
const LONGEST_ARRAY = 1000;

const asText = (sql: string): string => `cast(${sql} as text)`;
// PostgreSQL 13 gives the seconds as a double, which holds whole milliseconds once the rest is cut off.
// The interval keeps a day from being taken for midnight in the session's zone.
const timeOf = (sql: string): string =>
  `round(date_part('epoch', date_trunc('milliseconds', ${sql} + interval '0')) * 1000)`;
const milliseconds = (sql: string): string => `cast(${timeOf(sql)} as numeric)`;

/** The oids of the trigger functions for `on update cascade`, `set null` and `set default`, which may alter the row itself. */
const CASCADES = '1647, 1651, 1653';

const ITEM_TYPES: Partial<Record<ColumnType, string>> = {
  ...CASTS,
  number: 'double precision',
  boolean: 'boolean',
};

const lists: Lists = {
  items: (type, sql, alias, isJson) =>
    isJson
      ? `(select cast(item as ${ITEM_TYPES[type] ?? 'text'}) as ${ITEM} from jsonb_array_elements_text(cast(${sql} as jsonb)) as item) as ${alias}`
      : `unnest(${sql}) as ${alias}(${ITEM})`,
  length: (sql, isJson) => (isJson ? `jsonb_array_length(cast(${sql} as jsonb))` : `cardinality(${sql})`),
  selected: (sql) => withAllDigits(`to_json(${sql})`),
  encode: (type, items, isJson) => (isJson ? jsonList(type, items) : arrayText(items)),
};

function arrayText(items: readonly unknown[]): string {
  const quoted = (item: unknown): string => `"${String(item).replace(/["\\]/g, '\\$&')}"`;
  return `{${items.map((item) => (isAbsent(item) ? 'NULL' : quoted(item))).join()}}`;
}

export const postgres: Dialect = {
  ...standard,
  numbersParameters: true,
  mostParameters: 65_535,
  literal(value) {
    if (typeof value !== 'string') return String(value);
    if (isHarmless(value)) return `'${value}'`;
    const escaped = Array.from(value, (letter) =>
      isHarmless(letter) ? letter : `\\U${(letter.codePointAt(0) ?? 0).toString(16).padStart(8, '0')}`,
    );
    return `E'${escaped.join('')}'`;
  },
  instantBound: (date) => date.toISOString(),
  // The planner drops the branch that is never taken. It only gives the parameter a type that has a time.
  comparedInstant: (parameter, sql) => `case when true then ${parameter} else ${sql} + interval '0' end`,
  // In an index, a bare literal takes the type of an enum column.
  typed: (type, sql, inIndex) =>
    CASTS[type] && !(inIndex && type === 'text') ? `cast(${sql} as ${CASTS[type]})` : sql,
  longList(type, values, bind, each) {
    const cast = CASTS[type];
    // Drivers guess an array's type from its first item, and leave text alone.
    const listed = bind(arrayText(values));
    const array = cast ? `cast(${listed} as ${cast}[])` : listed;
    if (!cast || (!each && values.length <= LONGEST_ARRAY)) return `= any(${array})`;
    const items = `select ${each?.('item') ?? 'item'} from unnest(${array}) as item`;
    return values.length <= LONGEST_ARRAY ? `= any(array(${items}))` : `in (${items})`;
  },

  // The cast makes this work for enums, uuids and citext too.
  exact: (sql) => `${asText(sql)} collate "C"`,
  // The first test uses the index, and the second is exact even under a nondeterministic collation.
  // The condition of a partial index gets neither, since it may not cast an enum.
  textEquals: (sql, tail, inIndex) =>
    inIndex ? `${sql} ${tail}` : `(${asText(sql)} ${tail} and ${postgres.exact(sql)} ${tail})`,
  fold: (sql) =>
    `(replace(lower(replace(${asText(sql)} collate "und-x-icu", 'İ', 'i')), 'ς', 'σ') collate "C")`,
  length: (sql) => `char_length(${asText(sql)})`,
  exactNumber: (sql, bind) =>
    `case when ${postgres.exact(sql)} ~ ${bind(`${NUMERIC_PATTERN}$`)} then cast(${asText(sql)} as numeric) end`,
  exactOperand: (text, bind) => standard.decimal(bind(text)),
  milliseconds,
  allDigits: withAllDigits,
  selectsHex: true,
  asStored: (sql, { family, bareType }) =>
    family === 'instant' ? `cast(${asText(sql)} as ${String(bareType)})` : sql,

  selected(type, sql) {
    if (type === 'datetime') return bytesOf(timeOf(sql));
    if (type === 'binary') return `encode(${sql}, 'hex')`;
    // JSON always prints a day in ISO form, whatever DateStyle says.
    if (type === 'date') return `(to_json(${sql}) #>> '{}')`;
    return type === 'text' || type === 'json' || type === 'bigint' || type === 'decimal' ? asText(sql) : sql;
  },
  toDate: (selected) => new Date(doubleIn(selected) ?? NaN),
  doubleIn,
  storedInstant: {
    select: (sql) =>
      asText(
        `${milliseconds(sql)} * 1000 + cast(date_part('microseconds', ${sql} + interval '0') as integer) % 1000`,
      ),
    text(selected) {
      const microseconds = BigInt(String(selected));
      const finer = ((microseconds % 1000n) + 1000n) % 1000n;
      const date = new Date(Number((microseconds - finer) / 1000n));
      return date.toISOString().replace('Z', finer === 0n ? 'Z' : `${String(finer).padStart(3, '0')}Z`);
    },
  },

  numbersAsText: (sql) => `string_agg(cast(${sql} as text) || ',', '')`,
  // Plain `for update` would also hold up inserts that refer to the row.
  forUpdate: ' for no key update',
  overridingKey: ' overriding system value',
  triggerTest: (table, statement) =>
    `cast(exists (select from pg_trigger where tgrelid = to_regclass(${postgres.literal(table.sql)}) ` +
    `and (not tgisinternal${statement === 'update' ? ` or tgfoid in (${CASCADES})` : ''})) as integer)`,

  createIndex({ name, table, parts, nullsEqual }, among) {
    const keys = parts.map(({ sql, folded }) => (folded ? postgres.fold(sql) : sql));
    const create = (kind: string, index: string, list: readonly string[], options = ''): string =>
      `create ${kind} if not exists ${standard.quote(index)} on ${table.sql} (${list.join(', ')})${options}${among ? ` where ${among}` : ''}`;
    if (!nullsEqual) return [create('unique index', name, keys)];
    // Before version 15, nulls are equal only inside arrays. Lookups cannot use such an index, so they get a second.
    const modern = create('unique index', name, keys, ' nulls not distinct');
    const arrays = keys.map((key) => `(array[${key}])`);
    const older = [create('unique index', name, arrays), create('index', `i${name.slice(1)}`, keys)];
    const execute = (statement: string): string => `execute ${dollarQuoted(statement, 'index')};`;
    const isModern = "cast(current_setting('server_version_num') as integer) >= 150000";
    return [
      `do ${dollarQuoted(`begin if ${isModern} then ${execute(modern)} else ${older.map(execute).join(' ')} end if; end`, 'body')}`,
    ];
  },
  indexHint({ parts }, tuples, bind) {
    // The planner does not know that a null column folds to null.
    const nulls = parts.filter(
      ({ folded }, index) => folded && tuples.every((tuple) => tuple[index] === null),
    );
    const lookups = parts.flatMap(({ sql, folded, isExpression }, index) => {
      const values = [...new Set(tuples.map((tuple) => tuple[index]))];
      const form = (own: string): string => (folded ? postgres.fold(own) : own);
      return isExpression && !values.includes(null)
        ? `${form(sql)} in (${values.map((value) => form(bind(value))).join(', ')})`
        : [];
    });
    return (
      [...nulls.map(({ sql }) => `${postgres.fold(sql)} is null`), ...lookups].join(' and ') || undefined
    );
  },
  async refusingIndex({ schema, constraint = null, detail }, table, run) {
    const rows = await run(
      `select pg_get_indexdef(indexrelid, position, true) as part
       from pg_index, generate_series(1, indnkeyatts) as position
       where indexrelid = to_regclass(concat_ws('.', quote_ident($1), quote_ident($2))) order by position`,
      [schema ?? table.schema ?? null, constraint],
    ).catch((error: unknown) => {
      // An aborted transaction cannot be asked, but the error's detail has the key's parts before their values.
      const part = /\((.*?)\)=\(/s.exec(String(detail))?.[1];
      if (part === undefined) throw error;
      return [{ part }];
    });
    return rows.map(({ part }) => [String(part)]);
  },

  name: 'postgres',
  computing: postgresComputing,
  catalog: postgresCatalog,
  loadedForms: postgresForms,
  lists,
  abortedByGuard: ({ code, routine }) => code === '22012' && routine === 'int4div',
  classify: ({ code, routine }) =>
    code === '42501' && routine === 'ExecWithCheckOptions' ? 'rowSecurity' : failureOf(code),
  server: () => postgresServer((value) => postgres.literal(value)),
};

function dollarQuoted(text: string, tag: string): string {
  return text.includes(`$${tag}`) ? dollarQuoted(text, `${tag}_`) : `$${tag}$${text}$${tag}$`;
}
