import type { Value } from '../../../repositories/mapping/bound-values.js';
import type { Condition, Test } from '../../../repositories/mapping/table-shape.js';
import { UntranslatableError } from '../../../rules/expression/errors.js';
import { SYMBOLS } from '../../../rules/expression/print.js';
import { type Translator, ValueWriter } from './computed-sql.js';
import { estimatedSum } from './estimated-sums.js';
import { FALSE, type RowSql, type SqlWriter } from './sql-writer.js';
import { testSql, wholeNumber } from './value-tests.js';

/** Returns SQL that is true exactly where a condition on computed values holds. Elsewhere it is false or null. */
export function computedSql(
  writer: SqlWriter,
  { values, test }: Condition & { kind: 'computed' },
  row: RowSql,
  translator: Translator,
): string {
  if (writer.inIndex)
    throw new UntranslatableError(
      'among() computes a value or reads JSON, which its index cannot. Use plain fields there, or leave this key without an index.',
    );
  const { dialect } = writer;
  const own = new ValueWriter(writer, translator);
  const comparable = (value: Value): string => own.comparable(value, own.sql(value, row));
  const value = values[0] as Value;
  if (test === 'true') return own.sql(value, row);
  if (test === 'absent') return `${own.sql(value, row)} is null`;
  if (typeof test === 'string') return values.map(comparable).join(` ${SYMBOLS[test]} `);
  const sql = value.type === 'decimal' ? comparable(value) : own.sql(value, row);
  if (value.type === 'datetime') return testSql(writer, wholeNumber(sql), inMilliseconds(test));
  if (test.view === 'folded')
    return testSql(writer, { sql: dialect.fold(sql), column: { type: 'text' }, folded: true }, test);
  const type = value.type === 'uuid' ? 'text' : value.type;
  const exactly = testSql(writer, { sql, column: { type }, folded: false }, test);
  // An operand that the server cannot hold equals nothing that it can. The value is still computed, and fails if it is such a one.
  if (exactly === FALSE && type === 'decimal' && dialect.computing.roomIn) return `sign(${sql}) = 2`;
  const estimate = !dialect.hasDecimals && estimatedSum(writer, own, value, test, row);
  return estimate ? `coalesce(${estimate}, ${exactly})` : exactly;
}

function inMilliseconds(test: Test): Test {
  return test.kind === 'in'
    ? { ...test, values: test.values.map(Number) }
    : ({ ...test, value: Number(test.value) } as Test);
}
