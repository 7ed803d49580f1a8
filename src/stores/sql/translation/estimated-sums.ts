// Without decimals, an exact sum calls JavaScript for each row. A sum of doubles nearly always gives the same verdict, so it
// is asked first, with a bound on its error. It gives null where rounding could have changed the answer.

import type { Value } from '../../../repositories/mapping/bound-values.js';
import type { Test } from '../../../repositories/mapping/table-shape.js';
import { SYMBOLS } from '../../../rules/expression/print.js';
import { operatorOf } from '../../../rules/expression/term-operators.js';
import type { ValueWriter } from './computed-sql.js';
import type { RowSql, SqlWriter } from './sql-writer.js';

const TOLERANCE = '1e-9';
/** The rounding of one item is below this as long as no double overflows. It is a hundred times the last digit of the largest. */
const SCALED_TOLERANCE = '2e294';

/** The double nearest to a value, and a bound on the size of all that went into it. A plain product lists its `factors`. */
interface Estimate {
  readonly sql: string;
  readonly size: string;
  readonly factors: readonly string[] | undefined;
}

export function estimatedSum(
  writer: SqlWriter,
  values: ValueWriter,
  sum: Value,
  test: Test,
  row: RowSql,
): string | undefined {
  if (sum.kind !== 'aggregate' || sum.operator !== 'sum' || test.kind !== 'compare') return undefined;
  const [limit, symbol] = [Number(test.value), SYMBOLS[test.operator]];
  if (!Number.isFinite(limit) || !estimate(writer, values, sum.value, row)) return undefined;
  return values.query(sum, row, (item, anchored) => {
    const { sql, size, factors } = estimate(writer, values, sum.value, item) as Estimate;
    // One multiplication can neither cancel digits nor bring back a value that was too small to hold. So its error depends
    // on its size alone, and that needs no second sum: scaled up, an item of over a billion or so overflows.
    if (factors && factors.length <= 2) {
      const scale = `1e${299 - Math.max(0, Math.ceil(Math.log10(Math.abs(limit))) - 6)}`;
      const total = `total(${anchored([scale, ...factors].join(' * '))})`;
      const at = writer.bind(limit * Number(scale));
      return `case when abs(${total} - ${at}) between (count(*) + 1) * ${SCALED_TOLERANCE} and 1.7e308 then ${total} ${symbol} ${at} end`;
    }
    const [total, at] = [`total(${anchored(sql)})`, writer.bind(limit)];
    return `case when abs(${total} - ${at}) > ${TOLERANCE} * (total(${anchored(size)}) + abs(${at}) + 1) then ${total} ${symbol} ${at} end`;
  });
}

function estimate(
  writer: SqlWriter,
  values: ValueWriter,
  value: Value | undefined,
  item: RowSql,
): Estimate | undefined {
  const leaf = (sql: string, factor = sql): Estimate => ({
    sql,
    size: `(abs(${sql}) + 1)`,
    factors: [factor],
  });
  if (value?.kind === 'constant')
    return value.value === null ? undefined : leaf(writer.bind(Number(value.value)));
  if (value?.kind === 'column') {
    if (value.type === 'text') return undefined;
    const sql = writer.compared(value.column, values.stored(value, item), 'order');
    return leaf(`cast(${sql} as real)`, `(${sql})`);
  }
  if (value?.kind !== 'call') return undefined;
  const [a, b] = value.args.map((arg) => estimate(writer, values, arg, item));
  if (value.operator === 'asNumber') return a;
  const symbol = operatorOf(value).estimate;
  if (!a || !b || !symbol) return undefined;
  const isProduct = symbol === '*';
  return {
    sql: `(${a.sql} ${symbol} ${b.sql})`,
    size: `(${a.size} ${isProduct ? '*' : '+'} ${b.size})`,
    factors: isProduct && a.factors && b.factors ? [...a.factors, ...b.factors] : undefined,
  };
}
