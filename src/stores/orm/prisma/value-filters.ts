import { isStorableText } from '../../../repositories/mapping/column-values.js';
import type { Column, Test } from '../../../repositories/mapping/table-shape.js';
import { UntranslatableError } from '../../../rules/expression/errors.js';
import type { Comparison, Scalar } from '../../../rules/expression/expression.js';
import { isDate } from '../../../rules/expression/instants.js';
import { floorTo, numberText } from '../../../rules/expression/numbers.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { ModelColumn } from '../columns/model-column.js';
import { storedValue } from '../columns/storage.js';
import type { Provider } from './providers.js';

// Prisma's filters for one value that is known not to be null.

/** The filters of which a value must pass any one. Each is for one field, as in `{ gte: 1, lt: 2 }`. */
type AnyOf = Fields[];

export function refuseFilter({ field }: Pick<Column, 'field'>, reason: string): never {
  throw new UntranslatableError(
    `Prisma's where cannot say the rule's condition on ${field} exactly: ${reason}. Use the repository's own methods, or pick the keys with it and filter by those.`,
  );
}

/** Throws unless Prisma compares this column's values as memory does, for this kind of test. */
export function requireExact(
  column: ModelColumn,
  test: Provider['exactText'][number],
  provider: Provider,
  nativeType: string,
): void {
  if (column.loadedAs && !column.list) refuseFilter(column, 'the column does not compare as it loads');
  if (column.type !== 'text' && column.type !== 'uuid') return;
  const hasFixedValues = column.values !== undefined || column.type === 'uuid';
  if (hasFixedValues && test !== 'equality') refuseFilter(column, 'Prisma can only test it for equality');
  if (!hasFixedValues && (nativeType === 'Citext' || !provider.exactText.includes(test)))
    refuseFilter(column, "the database would follow the column's collation");
}

export function valueFilters(column: ModelColumn, test: Test): AnyOf {
  const { type } = column;
  if (test.view === 'folded')
    refuseFilter(column, 'its insensitive mode folds other letters than ignoringCase() does');
  if (test.view === 'length') refuseFilter(column, 'it has no filter on a length');
  if (test.kind === 'search' && !isStorableText(test.value)) return [];
  if (test.kind === 'search') return [{ [test.operator]: test.value.replace(/[\\%_]/g, '\\$&') }];
  const isNumeric = ['integer', 'bigint', 'number', 'decimal'].includes(type);
  if (test.view === 'number' && !isNumeric) refuseFilter(column, 'it cannot read text as a number');
  const operands = test.kind === 'in' ? test.values : [test.value];
  if (
    operands.some(
      (operand) => isDate(operand) && !(operand.getUTCFullYear() >= 1000 && operand.getUTCFullYear() < 9999),
    )
  )
    refuseFilter(column, 'the operand is beyond the years that it takes');
  if (test.kind === 'compare' && test.operator !== 'eq') return ordered(column, test.operator, test.value);

  const values = operands.flatMap((value) => asStored(column, value));
  if (type === 'datetime')
    return values.map((value) => ({ gte: value, lt: new Date(Number(value) + unitOf(column)) }));
  // Prisma has no `in` for a boolean, and its `in` misses some doubles.
  const hasLists = type !== 'boolean' && type !== 'number' && values.length > 1;
  return hasLists ? [{ in: values }] : values.map((value) => ({ equals: value }));
}

const unitOf = ({ instants }: Column): number => instants?.unit ?? 1;

/** Returns an operand as Prisma takes it for this column, or nothing if no row can hold it. */
export function asStored(column: ModelColumn, value: Scalar): unknown[] {
  const { type, values } = column;
  if (values) return values.includes(String(storedValue(column, value))) ? [value] : [];
  if (type === 'uuid')
    return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(String(value)) ? [value] : [];
  if (type === 'datetime') return Number(value) % unitOf(column) === 0 ? [value] : [];
  if (type === 'text') return isStorableText(String(value)) ? [value] : [];
  if (type === 'boolean') return [value];
  const digits = finiteDigits(column, value);
  if (type === 'decimal') return [digits];
  if (type === 'number') {
    const isKept = Number(Number(digits).toPrecision(15)) === Number(digits);
    if (!isKept) refuseFilter(column, 'it would round an operand of more than 15 digits');
    return numberText(Number(digits)) === digits ? [Number(digits)] : [];
  }
  return digits.includes('.') ? [] : [whole(column, BigInt(digits))];
}

function ordered(column: ModelColumn, operator: Exclude<Comparison, 'eq'>, value: Scalar): AnyOf {
  const { type } = column;
  // A stored value may lie between two operands. So each order becomes "from this step on" or "before this step".
  const [isFrom, isPastOperand] = [operator.startsWith('g'), operator === 'gt' || operator === 'lte'];
  const fromStep = (step: unknown): AnyOf => [{ [isFrom ? 'gte' : 'lt']: step }];
  if (type === 'datetime') {
    if (!isDate(value)) refuseFilter(column, 'the operand is no Date');
    const steps = value.getTime() / unitOf(column);
    return fromStep(new Date((isPastOperand ? Math.floor(steps) + 1 : Math.ceil(steps)) * unitOf(column)));
  }
  if (type === 'integer' || type === 'bigint') {
    const digits = finiteDigits(column, value);
    return fromStep(whole(column, floorTo(digits, 0) + BigInt(isPastOperand || digits.includes('.'))));
  }
  const [operand] = type === 'boolean' ? [] : asStored(column, value);
  return operand === undefined
    ? refuseFilter(column, 'the column cannot hold the operand')
    : [{ [operator]: operand }];
}

function finiteDigits(column: Column, value: Scalar): string {
  const digits = numberText(value);
  return digits === undefined || /[eI]/.test(digits)
    ? refuseFilter(column, 'the operand is no finite number')
    : digits;
}

function whole(column: Column, value: bigint): number | bigint {
  const bits = column.type === 'integer' ? 32 : 64;
  if (BigInt.asIntN(bits, value) !== value) refuseFilter(column, "the operand is beyond the column's range");
  return bits === 32 ? Number(value) : value;
}
