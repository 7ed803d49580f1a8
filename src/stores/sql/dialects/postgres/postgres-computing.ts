import { ITEM } from '../../../../repositories/mapping/table-shape.js';
import type { Path } from '../../../../rules/expression/expression.js';
import { type Computing, isIndex, LARGE_DOUBLE, withDecimals } from '../computing.js';
import type { Bind } from '../dialect.js';
import { NUMERIC_PATTERN, standard } from '../standard.js';
import { withAllDigits } from './postgres-catalog.js';

const numeric = standard.decimal;

/** A large double is a whole number times a power of two, and each of those converts exactly. */
function fromDouble(sql: string): string {
  const double = `cast(${sql} as double precision)`;
  const power = `greatest(cast(floor(ln(abs(${double})) / ln(2)) as integer) - 55, 0)`;
  const large = `cast(${double} / power(cast(2 as double precision), ${power}) as bigint) * power(${numeric('2')}, ${power})`;
  return `case when abs(${sql}) < ${LARGE_DOUBLE} then ${numeric(withAllDigits(sql))} when ${double} <> 'NaN' then ${large} end`;
}

/** `#>` takes digits for a key of an object or for a place in an array, but would also take '-1' for a place. */
function valueAt(document: string, steps: Path, bind: Bind): string {
  return steps.reduce(
    (sql, step) =>
      `(${sql} ${isIndex(step) ? `#> array[cast(${bind(step)} as text)]` : `-> cast(${bind(step)} as text)`})`,
    `cast(${document} as jsonb)`,
  );
}

const ifOfType = (json: string, type: string, sql: string): string =>
  `case when jsonb_typeof(${json}) = '${type}' then ${sql} end`;

export const postgresComputing: Computing = {
  ...withDecimals,
  exact({ type, sql }, bind) {
    if (type === 'number') return fromDouble(sql);
    // An oid has no cast to numeric.
    if (type === 'integer') return numeric(`cast(${sql} as bigint)`);
    return type === 'text'
      ? `case when ${sql} ~ ${bind(`${NUMERIC_PATTERN}$`)} then ${numeric(sql)} end`
      : numeric(sql);
  },
  constant: (text, bind) => numeric(bind(text)),
  like: (text, pattern) => `${text} like ${pattern}`,
  json(document, steps, reading, bind) {
    const json = valueAt(document, steps, bind);
    const text = `(${json} #>> '{}')`;
    if (reading === 'kind') return `nullif(jsonb_typeof(${json}), 'null')`;
    if (reading === 'length') return ifOfType(json, 'array', `jsonb_array_length(${json})`);
    if (reading === 'text') return ifOfType(json, 'string', text);
    return ifOfType(
      json,
      reading,
      `cast(${text} as ${reading === 'number' ? 'double precision' : 'boolean'})`,
    );
  },
  jsonItems(document, steps, alias, bind) {
    const json = valueAt(document, steps, bind);
    return `jsonb_array_elements(${ifOfType(json, 'array', json)}) as ${alias}(${ITEM})`;
  },
};
