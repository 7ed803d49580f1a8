import { MappingError } from '../../repositories/errors.js';
import { sameAsLoaded } from '../../repositories/mapping/column-values.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import type { Expression, Scalar } from '../../rules/expression/expression.js';
import {
  absence,
  comparison,
  junction,
  negation,
  NEVER,
  numberTest,
  valueAt,
} from '../../rules/expression/nodes.js';
import type { PageQuery, Position, Sort } from '../contract.js';
import type { SelectedPage } from './base-table.js';

/** How many rows a stream reads at a time. */
export const STREAM_SIZE = 1000;

/** Refuses a page that repeats the row before it. A column that compares otherwise than it loads would page for ever. */
export function requireProgress(mapping: Mapping, { orderBy, after }: PageQuery, page: SelectedPage): void {
  if (!after) return;
  const { key } = mapping;
  const valueOf = (field: string): unknown =>
    after[orderBy.findLastIndex(({ path }) => path.join('.') === field)]?.value;
  const id = key.idFromStored(key.fields.map(valueOf));
  const at = page.rows.findIndex((row) => key.idIn(row) === id);
  const isSame = ({ value, exact }: Position[number], index: number): boolean =>
    sameAsLoaded(value, after[index]?.value) && exact === after[index]?.exact;
  if (at >= 0 && page.positionAt(at).every(isSame)) throw noProgress(mapping, orderBy);
}

export function noProgress({ name }: Mapping, orderBy: readonly Sort[]): MappingError {
  return new MappingError(
    `Paging ${name} by ${orderBy.map(({ path }) => path.join('.')).join(', ')} brought a row back: a column ` +
      'does not compare as it loads. Sort by another field, or give the column a type that holds its values exactly.',
  );
}

/** Returns the rule that matches the rows which sort after a position. */
export function comesAfter(orderBy: readonly Sort[], position: Position): Expression {
  return orderBy.reduceRight((rest, sort, index) => {
    const value = position[index]?.value ?? null;
    const tied = junction('and', [comparison(valueAt(sort.path), 'eq', value), rest]);
    return junction('or', [sortsAfter(sort, value), tied]);
  }, NEVER);
}

function sortsAfter({ path, direction, asNumber }: Sort, value: Scalar | null): Expression {
  const ascending = direction === 'asc';
  if (value === null) return ascending ? NEVER : negation(absence(path));
  const otherBoolean = value === ascending ? NEVER : comparison(valueAt(path), 'eq', ascending);
  const further =
    typeof value === 'boolean' ? otherBoolean : comparison(valueAt(path), ascending ? 'gt' : 'lt', value);
  if (asNumber) return junction('or', [numberTest(further), ascending ? absence(path) : NEVER]);
  return ascending ? junction('or', [further, absence(path)]) : further;
}
