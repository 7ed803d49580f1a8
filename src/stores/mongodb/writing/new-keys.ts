import { randomUUID } from 'node:crypto';
import { MappingError } from '../../../index.js';
import type { Column, EntityRecord, Fields } from '../../index.js';
import type { Layout } from '../documents/layout.js';
import { decoderOf } from '../documents/values.js';
import type { MongoDatabase } from '../session/mongo-database.js';

const COUNTERS = 'specwise_counters';

/** Fills in the parts of their keys that records lack. An ObjectId has been made by now. */
export async function withNewKeys(
  database: MongoDatabase,
  layout: Layout,
  given: readonly EntityRecord[],
): Promise<EntityRecord[]> {
  const { name, records } = layout.mapping;
  const keyed = [...given];
  for (const column of layout.keyColumns) {
    const { field, type } = column;
    const lacking = [...keyed.keys()].filter((at) => records.valueIn(keyed[at] ?? {}, field) === null);
    if (lacking.length === 0) continue;
    const isCounted = type === 'integer' || type === 'bigint';
    if (!isCounted && type !== 'text' && type !== 'uuid')
      throw new MappingError(
        `The mapping of ${name} cannot make a ${type} for its key ${field}. Give the entity one, or the definition a newKey.`,
      );
    let next = isCounted ? await reserve(database, layout, column, lacking.length) : 0n;
    const count = (): unknown => (type === 'bigint' ? next++ : Number(next++));
    for (const at of lacking)
      keyed[at] = records.withFields(keyed[at] as EntityRecord, {
        [field]: isCounted ? count() : randomUUID(),
      });
  }
  return keyed;
}

/**
 * Reserves some numbers, and returns the first. Like a sequence, the counter is outside the transaction, so that saves do not
 * conflict over it. It stays above the highest stored key, which may have been given, or come from another writer.
 */
async function reserve(
  database: MongoDatabase,
  layout: Layout,
  column: Column,
  count: number,
): Promise<bigint> {
  const path = layout.pathFromTop(column);
  const toBigint = decoderOf({ type: 'bigint', name: column.name }, layout.mapping.name) as (
    value: unknown,
  ) => bigint | null;
  const countFrom = async (start: unknown): Promise<bigint> => {
    const counter = await database.db
      .collection<{ _id: string; last: unknown }>(COUNTERS)
      .findOneAndUpdate(
        { _id: `${layout.collection}.${path}` },
        [{ $set: { last: { $add: [start, count] } } }],
        {
          upsert: true,
          returnDocument: 'after',
          writeConcern: { w: 1 },
        },
      );
    return toBigint(counter?.last) as bigint;
  };
  const greatest =
    layout.lists.length === 0 ? `$${path}` : { $max: flattened(`$${path}`, layout.lists.length - 1) };
  const pipeline = [
    { $match: { [path]: { $gte: -Infinity } } },
    { $sort: { [path]: -1 } },
    { $limit: 1 },
    { $project: { greatest } },
  ];
  const [[top], last] = await Promise.all([
    database.send((options) =>
      database.collection(layout.collection).aggregate<Fields>(pipeline, options).toArray(),
    ),
    countFrom({ $max: ['$last', 0n] }),
  ]);
  const { edits, givenKeys = [] } = database.session ?? {};
  const unsent = [
    ...(edits?.idsIn(layout) ?? []).map((id) => layout.mapping.key.valuesOf(id)),
    ...givenKeys.flatMap(({ place, values }) => (place === layout.place ? [values] : [])),
  ].flatMap((values) => {
    const value = values[layout.keyColumns.indexOf(column)];
    return Number.isSafeInteger(value) || typeof value === 'bigint' ? BigInt(value as bigint | number) : [];
  });
  const highest = unsent.reduce((most, own) => (own > most ? own : most), toBigint(top?.greatest) ?? 0n);
  if (last - BigInt(count) >= highest) return last - BigInt(count) + 1n;
  // The numbers just reserved are given back, unless somebody has reserved more since.
  return (
    (await countFrom({ $max: [highest, { $cond: [{ $eq: ['$last', last] }, 0, '$last'] }] })) -
    BigInt(count) +
    1n
  );
}

/** A path through several lists gives lists of lists. */
function flattened(lists: unknown, levels: number): unknown {
  if (levels === 0) return lists;
  return flattened(
    { $reduce: { input: lists, initialValue: [], in: { $concatArrays: ['$$value', '$$this'] } } },
    levels - 1,
  );
}
