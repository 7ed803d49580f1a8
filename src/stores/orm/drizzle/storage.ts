import type { Column as DrizzleColumn } from 'drizzle-orm';
import type { ColumnType } from '../../../rules/expression/column-types.js';
import { readPath } from '../../../rules/expression/paths.js';
import {
  canBeItem,
  DAY,
  DAY_AS_TEXT,
  DECIMAL_AS_TEXT,
  loadedThrough,
  opaque,
  plain,
  type Storage,
  TIMESTAMP_AS_TEXT,
} from '../model-columns.js';

export function drizzleStorage(column: DrizzleColumn): Storage {
  const kind = column.columnType.replace(/^(Pg|MySql|SQLite)/, '');
  if (column.columnType === 'SQLiteTimestamp') {
    const unit = readPath(column, ['mode']) === 'timestamp' ? 1000 : 1;
    const bound = (date: Date): number => date.getTime() / unit;
    return { type: 'datetime', instants: { unit, bound, milliseconds: (value) => `(${value} * ${unit})` } };
  }
  if (/^Enum(Object)?Column$/.test(kind)) return { type: 'text', values: column.enumValues ?? [] };
  if (/^(Text|Varchar|VarChar|Char)$/.test(kind)) return plain('text');
  if (/^(Integer|(Tiny|Small|Medium)?Int|(Small)?Serial|Big(Int|Serial)53|Year)$/.test(kind))
    return plain('integer');
  if (/^Big(Int|Serial)64$/.test(kind)) return plain('bigint');
  if (/^(Real|Float|Double|DoublePrecision|(Numeric|Decimal)Number)$/.test(kind)) return plain('number');
  if (/^(Numeric|Decimal)$/.test(kind)) return DECIMAL_AS_TEXT;
  if (/^(Timestamp|DateTime)$/.test(kind)) return plain('datetime');
  if (/^(Timestamp|DateTime)String$/.test(kind)) return TIMESTAMP_AS_TEXT;
  if (kind === 'Date') return DAY;
  if (kind === 'DateString') return DAY_AS_TEXT;
  if (kind === 'UUID') return plain('uuid');
  if (column.dataType === 'boolean' || column.dataType === 'json') return plain(column.dataType);
  if (kind === 'Array') {
    const item = drizzleStorage(readPath(column, ['baseColumn']) as DrizzleColumn);
    if (canBeItem(item)) return { ...item, list: true };
  }
  // A custom type is judged by its SQL type, and by what it makes of a stored value.
  const custom =
    kind === 'CustomColumn' && CUSTOM_TYPES.find(([pattern]) => pattern.test(column.getSQLType()));
  if (custom) return loadedThrough(plain(custom[1]), (stored) => column.mapFromDriverValue(stored));
  return opaque(`a ${column.getSQLType()} column`);
}

const CUSTOM_TYPES: readonly (readonly [RegExp, ColumnType])[] = [
  [/^(text|citext|varchar)\b[^[]*$/i, 'text'],
  [/^(integer|int|smallint)$/i, 'integer'],
];
