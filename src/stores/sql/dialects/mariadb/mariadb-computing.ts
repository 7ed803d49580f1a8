// A decimal has 65 digits, only some of them after the point, and the server rounds a result that needs more. So the
// digits of each computation are counted beforehand, and a value that has more than its share fails the statement.

import type { Value } from '../../../../repositories/mapping/bound-values.js';
import { type Column, ITEM } from '../../../../repositories/mapping/table-shape.js';
import { UntranslatableError } from '../../../../rules/expression/errors.js';
import type { Path } from '../../../../rules/expression/expression.js';
import { digitsOf } from '../../../../rules/expression/numbers.js';
import { type Computing, type Digits, isIndex, LARGE_DOUBLE, withDecimals } from '../computing.js';
import type { Bind } from '../dialect.js';
import { NUMERIC_PATTERN } from '../standard.js';
import { asText, type Make } from './make.js';

/** This overflows when it is reached. The server's message repeats it, which tells it from any other overflow. */
export const INEXACT = '18446744073709551615 + 22003';

const WHOLE_DIGITS: Partial<Record<string, number>> = { integer: 16, bigint: 20 };
/** A sum is given room for ten million rows of the largest value. */
const DIGITS_OF_SUM = 7;
const MOST_INDEXES = 4;

const decimal = (sql: string, { whole, places }: Digits): string =>
  `cast(${sql} as decimal(${Math.max(whole + places, 1)}, ${places}))`;

function digitsOfText(text: string): Digits {
  const { digits, point } = digitsOf(text);
  return { whole: Math.max(point, 0), places: Math.max(digits.length - point, 0) };
}

function digitsIn(value: Value, declared: (column: Column) => Digits | undefined, room: Digits): Digits {
  const inner = (part: Value): Digits => digitsIn(part, declared, room);
  if (value.kind === 'constant' && value.type === 'decimal') return digitsOfText(String(value.value ?? 0));
  const type = value.kind === 'column' ? value.column.type : value.type;
  const own = value.kind === 'column' && type === 'decimal' ? declared(value.column) : undefined;
  const whole = WHOLE_DIGITS[type];
  if (whole !== undefined) return { whole, places: 0 };
  if (value.kind === 'aggregate' && type === 'decimal' && value.value) {
    const each = inner(value.value);
    return { ...each, whole: each.whole + (value.operator === 'sum' ? DIGITS_OF_SUM : 0) };
  }
  if (value.kind !== 'call' || type !== 'decimal') return own ?? room;
  const [a = room, b = a] = value.args.map(inner);
  if (value.operator === 'times') return { whole: a.whole + b.whole, places: a.places + b.places };
  const carry = /^(plus|minus)$/.test(value.operator) ? 1 : 0;
  return { whole: Math.max(a.whole, b.whole) + carry, places: Math.max(a.places, b.places) };
}

/** Returns the digits of a number's text without the zeros at both ends. Rounding or clipping it would change them. */
const significant = (sql: string): string =>
  `cast(trim(both '0' from regexp_replace(${asText(sql)}, '[eE].*|[^0-9]', '')) as binary)`;

/** A path with an index would take any other value for an array of one item, and a path cannot mean both a key and an index. */
function valueAt(make: Make, document: string, steps: Path, bind: Bind): string {
  if (steps.filter(isIndex).length > MOST_INDEXES)
    throw new UntranslatableError(
      `A JSON path has more than ${MOST_INDEXES} indexes, which is too many for ${make.product}. Use some() for the lists.`,
    );
  const odd = steps.find((step) => /^$|^\*/.test(step));
  if (odd !== undefined)
    throw new UntranslatableError(
      `${make.product} cannot look up the JSON key ${JSON.stringify(odd)}. Use another key, or call filter on loaded rows.`,
    );
  return steps.reduce((sql, step) => {
    const member = `json_extract(${sql}, ${bind(`$.${JSON.stringify(step)}`)})`;
    return isIndex(step)
      ? `if(json_type(${sql}) = 'ARRAY', json_extract(${sql}, ${bind(`$[${step}]`)}), ${member})`
      : member;
  }, make.json(document));
}

/** The names that `json_type` has for numbers and for text. MySQL's documents can hold values of SQL's own types too. */
const NUMBERS = ["'INTEGER'", "'UNSIGNED INTEGER'", "'DOUBLE'", "'DECIMAL'"];
const TEXTS = ["'STRING'", "'DATE'", "'DATETIME'", "'TIME'"];
const KINDS = [
  ...TEXTS.map((type) => `when ${type} then 'string'`),
  ...NUMBERS.map((type) => `when ${type} then 'number'`),
  "when 'BOOLEAN' then 'boolean' when 'ARRAY' then 'array' when 'OBJECT' then 'object'",
].join(' ');

export const computingOn = (make: Make): Computing => ({
  ...withDecimals,
  uncached: make.uncached,
  roomIn(value, declared) {
    for (let share = 43; share > 12; share--) {
      const room = { whole: share - 8, places: Math.min(share, 30) };
      const { whole, places } = digitsIn(value, declared, room);
      if (places <= make.mostPlaces && whole + places <= 65) return room;
    }
    throw new UntranslatableError(
      `The rule's result could have more digits than ${make.product} computes exactly. Multiply fewer values, or call filter on loaded rows.`,
    );
  },
  exact({ type, sql, digits }, bind, room = { whole: 35, places: 30 }) {
    if (type === 'decimal' && digits) return sql;
    if (WHOLE_DIGITS[type]) return decimal(sql, { whole: 20, places: 0 });
    const isSmall = (number: string): string => `abs(${number}) < 1e${room.whole}`;
    const checked = (isPresent: string, ...cases: string[]): string =>
      `case when not (${isPresent}) then null ${cases.join(' ')} else ${INEXACT} end`;
    const near = decimal(type === 'decimal' ? sql : asText(sql), room);
    if (type === 'decimal')
      return checked(`${sql} is not null`, `when ${isSmall(sql)} and ${near} = ${sql} then ${near}`);
    if (type === 'number')
      return checked(
        `${sql} is not null`,
        `when ${isSmall(sql)} and abs(${sql}) < ${LARGE_DOUBLE} and cast(${asText(near)} as double) = ${sql} then ${near}`,
        `when ${isSmall(sql)} and abs(${sql}) between ${LARGE_DOUBLE} and 9e18 then ${decimal(`cast(${sql} as signed)`, room)}`,
      );
    return checked(
      `ifnull(${sql} regexp ${bind(`${NUMERIC_PATTERN}\\z`)}, false)`,
      `when ${isSmall(`cast(${sql} as double)`)} and ${significant(near)} = ${significant(sql)} then ${near}`,
    );
  },
  constant: (text, bind) => decimal(bind(text), digitsOfText(text)),
  like: (text, pattern) => `${text} like ${pattern} escape ${asText("unhex('5c')")}`,
  json(document, steps, reading, bind) {
    const json = valueAt(make, document, steps, bind);
    const ifOf = (types: string, sql: string): string =>
      `case when json_type(${json}) in (${types}) then ${sql} end`;
    if (reading === 'kind') return `case json_type(${json}) ${KINDS} end`;
    if (reading === 'length') return ifOf("'ARRAY'", `json_length(${json})`);
    if (reading === 'text') return ifOf(TEXTS.join(', '), `json_unquote(${json})`);
    if (reading === 'boolean') return ifOf("'BOOLEAN'", `locate('t', ${json}) > 0`);
    return ifOf(NUMBERS.join(', '), `cast(concat(${json}) as double)`);
  },
  jsonItems(document, steps, alias, bind) {
    const json = valueAt(make, document, steps, bind);
    return `json_table(if(json_type(${json}) = 'ARRAY', ${json}, json_array()), '$[*]' columns (${ITEM} json path '$')) as ${alias}`;
  },
});
