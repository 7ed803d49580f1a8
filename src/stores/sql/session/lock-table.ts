import { MappingError } from '../../../repositories/errors.js';
import type { LockNames } from '../../contract.js';
import type { Run, TableName } from '../dialects/catalog.js';
import type { Dialect } from '../dialects/dialect.js';
import { digestOf, wrongIsolation } from '../dialects/standard.js';
import { classify } from './driver-errors.js';

/** How many lock rows each guarded table has. Releases must agree on a value's row: never change this or `rowsOf`. */
const BUCKETS = 1024;

type LockContext = Readonly<{ dialect: Dialect; run: Run; locks: TableName; checksSnapshot: boolean }>;

export function lockTableStatements(locks: TableName): string[] {
  return [`create table if not exists ${locks.sql} (id bigint primary key, n bigint not null)`];
}

/** Returns the ids of the rows to lock, in ascending order so that two saves cannot deadlock. `'table'` takes them all. */
function rowsOf({ name }: TableName, hashes: LockNames): number[] {
  const first = Number.parseInt(digestOf(name, 8), 16) * BUCKETS;
  const buckets =
    hashes === 'table'
      ? Array(BUCKETS).keys()
      : new Set(hashes.map((hash) => Number.parseInt(hash.slice(0, 8), 16) % BUCKETS));
  return Array.from(buckets, (bucket) => first + bucket).sort((a, b) => a - b);
}

/**
 * Locks rows by adding 1 to each, since only a row that really changes conflicts across the nodes of a cluster.
 * With `checksSnapshot`, it first makes sure that this transaction can see what the last holder committed.
 */
export async function lockRows(
  { dialect, run, locks, checksSnapshot }: LockContext,
  table: TableName,
  hashes: LockNames,
): Promise<void> {
  const ids = rowsOf(table, hashes);
  const add = (step: number): Promise<unknown> =>
    run(
      `insert into ${locks.sql} (id, n) values ${ids.map((id) => `(${id}, ${step})`).join(', ')} ${dialect.onConflict('id')} n = ${locks.sql}.n + ${step}`,
    ).catch((error: unknown) => {
      if (!['schemaChanged', 'unknownColumn'].includes(classify(dialect, error) ?? '')) throw error;
      throw new MappingError(
        `The lock table ${locks.name} is missing or has other columns. Run store.lockTableStatements() in a migration.`,
        { cause: error },
      );
    });
  if (checksSnapshot) {
    await add(0);
    const sum = `select coalesce(sum(n), 0) as total from ${locks.sql} where id in (${ids.join()})`;
    const [[latest], [seen]] = [await run(sum + dialect.forUpdate), await run(sum)];
    if (Number(latest?.total) !== Number(seen?.total)) throw wrongIsolation('REPEATABLE READ');
  }
  await add(1);
}
