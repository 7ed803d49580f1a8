// SQLite has no exact numbers, and reads JSON otherwise than JavaScript does. So it calls the code that memory runs.

import type { JsonReading } from '../../../../repositories/mapping/bound-values.js';
import { ITEM } from '../../../../repositories/mapping/table-shape.js';
import { add } from '../../../../rules/expression/arithmetic.js';
import { compareNumbers } from '../../../../rules/expression/numbers.js';
import { readJson } from '../../../../repositories/querying/json.js';
import {
  applyOperator,
  asKind,
  type OperatorName,
  TERM_OPERATORS,
} from '../../../../rules/expression/term-operators.js';
import type { Computing } from '../computing.js';

/** An integer is passed as text, which the driver cannot round. A double is not, as SQLite prints too few digits. */
export const allDigits = (sql: string): string =>
  `case typeof(${sql}) when 'integer' then cast(${sql} as text) else ${sql} end`;

export const NUMBER = 'specwise_number';

const toSql = (value: unknown): unknown => (typeof value === 'boolean' ? Number(value) : (value ?? null));

/** The functions that the SQL below calls, by name. Each has a fixed number of arguments. */
export const COMPUTING_FUNCTIONS: Readonly<Record<string, (...values: never[]) => unknown>> = {
  specwise_compute: (name: OperatorName | 'whole', left: unknown, right: unknown) =>
    toSql(
      name === 'whole'
        ? asKind(name, left)
        : applyOperator(TERM_OPERATORS[name], name === 'asNumber' ? [left] : [left, right]),
    ),
  specwise_total: (name: string, list: string | null) =>
    list?.split(',').reduce((total, each) => {
      if (name === 'sum') return add(total, each);
      return compareNumbers(each, total) < 0 === (name === 'min') ? each : total;
    }) ?? null,
  specwise_json(document: string | Buffer | number | null, steps: string, reading: JsonReading | 'items') {
    const value = readJson(JSON.parse(String(document)), JSON.parse(steps) as string[], reading);
    return Array.isArray(value) ? JSON.stringify(value.map((item) => JSON.stringify(item))) : toSql(value);
  },
};

const compute = (name: string, left: string, right = 'null'): string =>
  `specwise_compute('${name}', ${left}, ${right})`;
const NAMES = { '+': 'plus', '-': 'minus', '*': 'times' };

export const sqliteComputing: Computing = {
  exact: ({ type, sql }) => compute('asNumber', type === 'text' ? sql : allDigits(sql)),
  constant: (text, bind) => bind(text),
  arithmetic: (symbol, left, right) => compute(NAMES[symbol], left, right),
  total: (name, sql) => `specwise_total('${name}', group_concat(${sql}))`,
  comparable: (sql) => `${NUMBER}(${sql})`,
  whole: (sql) => compute('whole', sql),
  like: (text, pattern) => compute('like', text, pattern),
  json: (document, steps, reading, bind) =>
    `specwise_json(${document}, ${bind(JSON.stringify(steps))}, '${reading}')`,
  jsonItems: (document, steps, alias, bind) =>
    `(select value as ${ITEM} from json_each(specwise_json(${document}, ${bind(JSON.stringify(steps))}, 'items'))) as ${alias}`,
};
