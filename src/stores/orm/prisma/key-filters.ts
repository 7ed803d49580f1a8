import type { Mapping } from '../../../repositories/mapping/mapping.js';
import { isDate } from '../../../rules/expression/instants.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { asStoredKey } from '../stored-key.js';

/** Prisma has no `in` for a boolean, and its `in` misses some doubles. */
const NO_LISTS: readonly unknown[] = ['boolean', 'number'];

/** Tells whether a key has a timestamp, of which the database may hold finer digits than the Date that it loads as. */
export function hasInstant({ key }: Mapping): boolean {
  return asStoredKey(key).columns.some(({ type, instants }) => type === 'datetime' && !instants);
}

/** Tells whether the `where` for some keys is one `in` list, which Prisma splits by itself if it is long. */
export function takesList(mapping: Mapping): boolean {
  const { singleField } = mapping.key;
  return (
    singleField !== undefined &&
    !hasInstant(mapping) &&
    !NO_LISTS.includes(mapping.columns.get(singleField)?.type)
  );
}

/** Returns Prisma's `where` for the rows with these keys. */
export function amongKeys(mapping: Mapping, ids: readonly unknown[]): Fields {
  const { key, columns } = mapping;
  const { singleField } = key;
  if (singleField !== undefined && columns.get(singleField)?.type === 'integer')
    return inRuns(singleField, ids.map(Number));
  if (singleField !== undefined && takesList(mapping))
    return { [singleField]: { in: ids.map((id) => key.valuesOf(id)[0]) } };
  const filterOf = (field: string, value: unknown): unknown =>
    isDate(value) && !columns.get(field)?.instants
      ? { gte: value, lt: new Date(value.getTime() + 1) }
      : value;
  const whereOf = (id: unknown): Fields =>
    Object.fromEntries(
      Object.entries(key.fieldsOf(id)).map(([field, value]) => [field, filterOf(field, value)]),
    );
  return { OR: ids.map(whereOf) };
}

const SHORTEST_RUN = 16;

/** Prisma takes longer over one value of an `in` list than over the row that it finds. So consecutive keys become ranges. */
function inRuns(field: string, ids: readonly number[]): Fields {
  const sorted = ids.toSorted((a, b) => a - b);
  const tests: Fields[] = [];
  const singles: number[] = [];
  for (let first = 0, last = 0; first < sorted.length; first = ++last) {
    while (sorted[last + 1] === Number(sorted[last]) + 1) last++;
    if (last - first + 1 >= SHORTEST_RUN) tests.push({ gte: sorted[first], lte: sorted[last] });
    else singles.push(...sorted.slice(first, last + 1));
  }
  if (singles.length > 0) tests.push({ in: singles });
  return tests.length <= 1
    ? { [field]: tests[0] ?? { in: [] } }
    : { OR: tests.map((test) => ({ [field]: test })) };
}
