import { loadsAlike } from '../../repositories/mapping/column-values.js';
import { MappingError } from '../../repositories/mapping/errors.js';
import { unsortable } from '../../repositories/querying/ordering.js';
import { loadSelected } from '../../repositories/querying/relations.js';
import type { Table } from '../../repositories/table.js';
import type { Expression, Scalar } from '../../rules/expression/expression.js';
import { isDate } from '../../rules/expression/instants.js';
import { chunksOf } from '../../rules/expression/lists.js';
import {
  absence,
  comparison,
  junction,
  negation,
  NEVER,
  numeric,
  valueAt,
} from '../../rules/expression/nodes.js';
import type { Fields } from '../../rules/expression/objects.js';
import { readPath } from '../../rules/expression/paths.js';
import { compareScalars } from '../../rules/expression/scalars.js';
import { sameValue } from '../../rules/specification/fingerprint.js';
import type { Sort } from '../adapter/adapter.js';
import type { Includes, Position, StoredPage } from '../contract.js';

const STREAM_SIZE = 1000;
const MOST_KEYS = 256_000;

interface PageQuery {
  readonly where: Expression;
  readonly orderBy: readonly Sort[];
  readonly size: number;
  readonly after: Position | undefined;
}

/** The rows that follow a position. One extra row shows whether more follow, so nothing is counted. */
export async function readPage(
  table: Table,
  { where, orderBy, size, after }: PageQuery,
  includes: Includes,
): Promise<{ items: Fields[]; next: Position | undefined }> {
  const limit = size < Number.MAX_SAFE_INTEGER ? size + 1 : undefined;
  const page = await table.adapter.page?.({ ...table.filter(where), orderBy, limit, includes }, after);
  const rest = (): Expression => (after ? junction('and', [where, follows(orderBy, after)]) : where);
  const records = page?.records ?? (await table.select(rest(), { orderBy, limit }));
  if (after && records.length > 0) requireProgress(table, orderBy, after, records, page);
  const last =
    records.length > size && !page && table.mapping.typed
      ? positionOf(records[size - 1], orderBy)
      : undefined;
  const items = await loadSelected(table, records.slice(0, size), includes);
  if (records.length <= size) return { items, next: undefined };
  return { items, next: page?.positionOf(size - 1) ?? last ?? positionOf(items.at(-1), orderBy) };
}

export async function* readAll(
  table: Table,
  where: Expression,
  orderBy: readonly Sort[],
  includes: Includes,
): AsyncGenerator<Fields> {
  const size = table.adapter.streamSize ?? STREAM_SIZE;
  const isKeyOrder = table.mapping.key.fields[0] === orderBy[0]?.path.join('.');
  let after: Position | undefined;
  do {
    const { items, next } = await readPage(table, { where, orderBy, size, after }, includes);
    for (const item of items) yield item;
    after = next;
  } while (after && (isKeyOrder || !table.adapter.pageOfKeys));

  // With no index, each page would read the whole table. So ever longer runs of keys are read, and then their rows.
  for (let limit = size * 8; after && table.adapter.pageOfKeys; limit = Math.min(limit * 8, MOST_KEYS)) {
    const keys = await table.adapter.pageOfKeys(table.query(where, { orderBy, limit }), after);
    const last = keys.ids.length < limit ? undefined : keys.last;
    if (last && sameValue(last, after)) throw noProgress(table, orderBy);
    for (const batch of chunksOf(keys.ids, size).flatMap((ids) => table.mapping.key.batches(ids))) {
      const records = await table.select(junction('and', [table.mapping.key.among(batch), where]), {
        includes,
      });
      const byKey = new Map<unknown, Fields>(records.map((record) => [table.keyOf(record), record]));
      const ordered = batch.map((id) => byKey.get(id)).filter((record) => record !== undefined);
      for (const item of await loadSelected(table, ordered, includes)) yield item;
    }
    after = last;
  }
}

/** A store that compares a value otherwise than it loads it would hand out the same page for ever. */
function requireProgress(
  table: Table,
  orderBy: readonly Sort[],
  after: Position,
  records: readonly Fields[],
  page: StoredPage | undefined,
): void {
  const { key } = table.mapping;
  const id = key.idOf(
    key.fields.map((field) => after[orderBy.findLastIndex(({ path }) => path.join('.') === field)]?.value),
  );
  const at = records.findIndex((record) => key.of(record) === id);
  if (at < 0) return;
  const position = page?.positionOf(at) ?? positionOf(records[at], orderBy);
  const isSame = ({ value, exact }: Position[number], index: number): boolean =>
    loadsAlike(value, after[index]?.value) && exact === after[index]?.exact;
  if (!position.every(isSame)) return;
  throw noProgress(table, orderBy);
}

function noProgress(table: Table, orderBy: readonly Sort[]): MappingError {
  return new MappingError(
    `Paging ${table.mapping.name} by ${orderBy.map(({ path }) => path.join('.')).join(', ')} brought a row back: a column ` +
      'does not compare as it loads. Sort by another field, or give the column a type that holds its values exactly.',
  );
}

export function positionOf(entity: unknown, orderBy: readonly Sort[]): Position {
  return orderBy.map(({ path }) => {
    const value = (readPath(entity, path) ?? null) as Scalar | null;
    if (value !== null && compareScalars(value, value) !== 0) throw unsortable(path, value);
    return { value: isDate(value) ? new Date(value.getTime()) : value };
  });
}

/** "Comes after this position" as a rule, for adapters that have no paging of their own. */
function follows(orderBy: readonly Sort[], position: Position): Expression {
  return orderBy.reduceRight((rest, sort, index) => {
    const value = position[index]?.value ?? null;
    const tied = junction('and', [comparison(valueAt(sort.path), 'eq', value), rest]);
    return junction('or', [beyond(sort, value), tied]);
  }, NEVER);
}

function beyond({ path, direction, asNumber }: Sort, value: Scalar | null): Expression {
  const ascending = direction === 'asc';
  if (value === null) return ascending ? NEVER : negation(absence(path));
  const unlike = value === ascending ? NEVER : comparison(valueAt(path), 'eq', ascending);
  const operator = ascending ? 'gt' : 'lt';
  const further = typeof value === 'boolean' ? unlike : comparison(valueAt(path), operator, value);
  if (asNumber) return junction('or', [numeric(further), ascending ? absence(path) : NEVER]);
  return ascending ? junction('or', [further, absence(path)]) : further;
}
