// MongoDB has no locks to wait for. But of two transactions that change one document, only one can commit, and the other is
// run again. So a lock is a change to a document in a collection of the store's own. It conflicts with any change since the
// transaction's snapshot, and may therefore come after the check. A save that the check refuses then needs none.

import { createHash } from 'node:crypto';
import { UnsupportedError } from '../../../index.js';
import { type LockNames, readPath } from '../../index.js';
import type { MongoDatabase } from './mongo-database.js';
import type { MongoSession } from './mongo-session.js';

/** Releases must agree on a value's document: never change this name, the number of documents, or `idsOf`. */
export const LOCKS = 'specwise_locks';
const LOCKS_PER_TABLE = 128;

function idsOf(table: string, names: LockNames): string[] {
  const numbers =
    names === 'table'
      ? Array(LOCKS_PER_TABLE).keys()
      : new Set(
          names.map((name) => createHash('sha256').update(name).digest().readUInt32BE() % LOCKS_PER_TABLE),
        );
  return Array.from(numbers, (number) => `${table}:${number}`);
}

/** It does nothing on a standalone server, where an index must protect each key. */
export function wantLocks(database: MongoDatabase, table: string, names: LockNames): void {
  const { session } = database;
  if (!session?.client) return;
  const level = readPath(session.client, ['transaction', 'options', 'readConcern', 'level']);
  if (database.topology === 'sharded' && level !== 'snapshot')
    throw new UnsupportedError(
      "On a sharded cluster, a uniqueness check can miss a rival's write unless its transaction reads a snapshot. " +
        "Start it with { readConcern: { level: 'snapshot' } }, or use store.transaction().",
    );
  for (const id of idsOf(table, names)) session.wantedLocks.add(id);
}

export async function takeLocks(database: MongoDatabase, session: MongoSession): Promise<void> {
  const { db } = database;
  const heldAs = (id: string): string => `${db.databaseName}.${id}`;
  const ids = [...session.wantedLocks].filter((id) => !session.heldLocks.has(heldAs(id)));
  session.wantedLocks.clear();
  if (ids.length === 0) return;
  const [locks, change] = [db.collection<{ _id: string; n: number }>(LOCKS), { $inc: { n: 1 } }];
  await database.send(async (options) => {
    if (ids.length === 1) return locks.updateOne({ _id: ids[0] }, change, { ...options, upsert: true });
    const { matchedCount } = await locks.updateMany({ _id: { $in: ids } }, change, options);
    if (matchedCount === ids.length) return undefined;
    return locks.bulkWrite(
      ids.map((_id) => ({ updateOne: { filter: { _id }, update: change, upsert: true } })),
      options,
    );
  });
  for (const id of ids) session.heldLocks.add(heldAs(id));
}
