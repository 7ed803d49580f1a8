import { pathOf } from '../../../repositories/mapping/key.js';
import type { Column } from '../../../repositories/mapping/table-shape.js';
import { LOADS_AS } from '../../../rules/expression/column-types.js';
import { UntranslatableError } from '../../../rules/expression/errors.js';
import { numberText } from '../../../rules/expression/numbers.js';
import { areNumbers } from '../../../rules/expression/scalars.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { DAY_AS_TEXT, plain, type Storage } from './storage.js';

/** A column of an ORM's model. */
export interface ModelColumn extends Column, Storage {
  readonly alternative?: ModelColumn | undefined;
  /** Returns a value in the form in which the ORM would load it, so that equal values compare equal. */
  readonly canonical: (value: unknown) => unknown;
  /** It is true if a read leaves the column out, so that the field may hold its class's initial value instead. */
  readonly isUnselected?: boolean | undefined;
}

/** What an ORM declares of a column. `sqlType` counts until the catalog has been read, and where it never is. */
interface Declared extends Pick<ModelColumn, 'isUnselected'> {
  readonly field: string;
  readonly name: string;
  readonly sqlType: string;
  readonly canonical?: ModelColumn['canonical'] | undefined;
}

/** Every column of an ORM counts as `generated`: a field that is `undefined` is left to the ORM. */
export function modelColumn(declared: Declared, storage: Storage, dialect: Dialect): ModelColumn {
  const { field, name, sqlType, isUnselected } = declared;
  const usual = (value: unknown): unknown =>
    storage.type === 'uuid' && !storage.isTransformed && typeof value === 'string'
      ? value.toLowerCase()
      : value;
  const alternative = storage.alternative && modelColumn(declared, storage.alternative, dialect);
  const isDay =
    storage.operands !== undefined && storage.operands === DAY_AS_TEXT.operands && !storage.isTransformed;
  const column = {
    ...storage,
    ...(isDay && { computedAs: modelColumn(declared, plain('date'), dialect) }),
    ...{ field, name, path: pathOf(field), generated: true, alternative, isUnselected },
    ...(alternative && storage.operands?.incomparable && { sortedAs: alternative }),
    canonical: declared.canonical ?? usual,
  };
  useSqlType(column, sqlType, dialect);
  return column;
}

/** Makes SQL read a column of this type as the ORM loads it. */
export function useSqlType(column: ModelColumn, given: string, dialect: Dialect): void {
  const sqlType = given.toLowerCase();
  if (column.form) column.loadedAs = column.form(sqlType, dialect);
  else if (!column.list && !column.values) column.loadedAs = dialect.loadedForms.of(column.type, sqlType);
  if (column.alternative) useSqlType(column.alternative, sqlType, dialect);
}

/** Makes SQL sort a column's nulls as the value that its transformer loads for them. A column with none keeps its index. */
export function useNullability(column: ModelColumn, isNullable: boolean, dialect: Dialect): void {
  const { loadedNull, operands, loadedAs, type, values, field } = column;
  if (loadedNull === undefined || operands?.incomparable) return;
  const digits = type === 'decimal' || areNumbers(LOADS_AS[type]) ? numberText(loadedNull) : undefined;
  const isPlain = (type === 'text' && !values) || type === 'boolean';
  const value = (sql: string): string => {
    if (digits === undefined && !(isPlain && typeof loadedNull === LOADS_AS[type]))
      throw new UntranslatableError(
        `The transformer of ${field} loads null as a value that SQL cannot compare or sort. Let it load null, or make the column required.`,
      );
    const literal = dialect.literal(digits === undefined ? loadedNull : Number(digits));
    return `coalesce(${loadedAs?.value(sql) ?? sql}, ${literal})`;
  };
  column.sortedAs = isNullable ? { ...column, sortedAs: undefined, loadedAs: { value } } : undefined;
}

/** Every column of an ORM's mapping is one of its model. */
export function asModelColumn(column: Column): ModelColumn {
  return column as ModelColumn;
}

export function canBeKey({ isOpaque, list, type }: ModelColumn): boolean {
  return !isOpaque && !list && type !== 'json';
}

/** Returns the description by which a key is matched. For a timestamp that loads as text, only that text is exact. */
export function keyedColumn(column: ModelColumn): ModelColumn {
  return column.alternative && !column.sortedAs ? column.alternative : column;
}

export function refuseCondition({ field, operands }: Column): never {
  throw new UntranslatableError(
    `The rule's condition on ${field} would not mean in SQL what it means in memory. ${operands?.remedy ?? ''}`,
  );
}
