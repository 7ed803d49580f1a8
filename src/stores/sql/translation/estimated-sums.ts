// Without decimals, an exact sum calls JavaScript for each row. A sum of doubles nearly always gives the same verdict, so it
// is asked first, beside a bound on its error. It gives null where rounding could have changed the answer.

import type { Value } from '../../../repositories/mapping/bound-values.js';
import type { Test } from '../../../repositories/mapping/table-shape.js';
import { SYMBOLS } from '../../../rules/expression/print.js';
import { operatorOf } from '../../../rules/expression/term-operators.js';
import type { ValueWriter } from './computed-sql.js';
import type { RowSql, SqlWriter } from './sql-writer.js';

const TOLERANCE = '1e-9';

/** The double nearest to a value, and a bound on the size of all that went into it. `leaves` counts a product's factors. */
interface Estimate {
  readonly sql: string;
  readonly size: string;
  readonly leaves: number;
}

export function estimatedSum(
  writer: SqlWriter,
  values: ValueWriter,
  sum: Value,
  test: Test,
  row: RowSql,
): string | undefined {
  if (sum.kind !== 'aggregate' || sum.operator !== 'sum' || test.kind !== 'compare') return undefined;
  const limit = Number(test.value);
  const estimate = (value: Value | undefined, item: RowSql): Estimate | undefined => {
    const leaf = (sql: string): Estimate => ({ sql, size: `(abs(${sql}) + 1)`, leaves: 1 });
    if (value?.kind === 'constant')
      return value.value === null ? undefined : leaf(writer.bind(Number(value.value)));
    if (value?.kind === 'column')
      return value.type === 'text'
        ? undefined
        : leaf(`cast(${writer.compared(value.column, values.stored(value, item), 'order')} as real)`);
    if (value?.kind !== 'call') return undefined;
    const [[a, b], symbol] = [value.args.map((arg) => estimate(arg, item)), operatorOf(value).estimate];
    if (value.operator === 'asNumber') return a;
    if (!a || !b || !symbol) return undefined;
    const isProduct = symbol === '*';
    return {
      sql: `(${a.sql} ${symbol} ${b.sql})`,
      size: `(${a.size} ${isProduct ? '*' : '+'} ${b.size})`,
      leaves: isProduct ? a.leaves + b.leaves : Infinity,
    };
  };
  if (!Number.isFinite(limit) || !estimate(sum.value, row)) return undefined;
  return values.query(sum, row, (item, anchored) => {
    const { sql, size, leaves } = estimate(sum.value, item) as Estimate;
    const [total, at] = [`total(${anchored(sql)})`, writer.bind(limit)];
    // One multiplication can neither cancel digits nor bring back a value that was too small to hold.
    const bound = `total(${anchored(leaves > 2 ? size : `abs(${sql})`)})`;
    return `case when abs(${total} - ${at}) > ${TOLERANCE} * (${bound} + abs(${at}) + 1) then ${total} ${SYMBOLS[test.operator]} ${at} end`;
  });
}
