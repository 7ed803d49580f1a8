// An ORM loads JSON with each number as a double, and writes the whole document back. That would round a number such as
// 9007199254740993, although the caller changed another member. So the stored digits are put back after the ORM's update.

import type { Row } from '../../repositories/mapping/forms.js';
import type { Column, Condition } from '../../repositories/mapping/table-shape.js';
import { isObject } from '../../rules/expression/objects.js';
import type { SqlDatabase } from '../sql/session/sql-database.js';
import { jsonText } from '../sql/statements/json-text.js';
import { asModelColumn } from './columns/model-column.js';
import type { ModelTable } from './model-table.js';

/** Reads the JSON that an update is about to replace. The returned function restores its digits in the updated row. */
export async function keepJsonDigits(
  model: ModelTable,
  database: SqlDatabase,
  stored: Row,
  fields: readonly string[],
  itsRow: () => Condition,
): Promise<((updated: Row) => Promise<void>) | undefined> {
  const { sql, mapping } = model;
  const { dialect, names } = sql;
  const isAtRisk = (column: Column): boolean =>
    column.type === 'json' &&
    fields.includes(column.field) &&
    !asModelColumn(column).isTransformed &&
    !/blob/i.test(model.storedColumn(column.name)?.type ?? 'blob') &&
    hasNumber(mapping.records.valueIn(stored, column.field));
  const columns = sql.columns.filter(isAtRisk);
  if (columns.length === 0) return undefined;
  const list = columns.map(({ name }, at) => `${dialect.selected('json', names.column(name))} as j${at}`);
  const [texts] = (
    await database.execute(sql.statement(`select ${list.join(', ')}`, { condition: itsRow() }))
  ).rows;

  return async (updated) => {
    for (const [at, { field, name }] of columns.entries()) {
      const value = mapping.records.valueIn(updated, field);
      const [text, column] = [jsonText(value, texts?.[`j${at}`]), model.storedColumn(name)];
      if (!column || text === JSON.stringify(value)) continue;
      const writer = sql.writer();
      const [quoted, parameter] = [names.column(name), writer.bind(text)];
      const written = dialect.catalog
        .conversionFor('json', column)
        ?.written?.(parameter, quoted, sql.name.sql);
      const update = `update ${sql.name.sql} set ${quoted} = ${written ?? parameter} where ${sql.where(writer, itsRow())}`;
      await database.execute(writer.compile(update));
    }
  };
}

function hasNumber(value: unknown): boolean {
  return typeof value === 'number' || (isObject(value) && Object.values(value).some(hasNumber));
}
