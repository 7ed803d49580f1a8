import { randomUUID } from 'node:crypto';
import { UnsupportedError } from '../../../../repositories/errors.js';
import { getOrMake, groupBy } from '../../../../rules/expression/lists.js';
import type { Fields } from '../../../../rules/expression/objects.js';
import { pause } from '../../../pause.js';
import type { Run, TableName } from '../catalog.js';
import type { Server } from '../dialect.js';
import { digestOf, wrongIsolation } from '../standard.js';
import { asText } from './make.js';
import { IN_SCHEMA } from './mariadb-catalog.js';
import { COMPOUND_TRIPS, NamedLocks, type Trips } from './mariadb-locks.js';

/** What differs between the makes of server in how a store talks to them. */
export interface Sessions extends Required<Pick<Server, 'isStillOpen' | 'unsupported'>> {
  readonly trips: Trips;
}

export const MARIADB_SESSIONS: Sessions = {
  trips: COMPOUND_TRIPS,
  isStillOpen: async (run) => Number((await run('select @@in_transaction as open'))[0]?.open) === 1,
  async unsupported(run) {
    const { isMariadb, release, version } = await versionOf(run);
    if (!isMariadb)
      return `The server is MySQL ${version}, and the store was told that it is MariaDB. Name its dialect 'mysql'.`;
    return release >= 1011
      ? undefined
      : `The server is MariaDB ${version}, which lacks what this call needs. Use MariaDB 10.11 or later.`;
  },
};

/** The settings by which several nodes take writes, each with the value that says so and the cluster's name. */
const CLUSTERS: Readonly<Record<string, readonly [string, string]>> = {
  wsrep_on: ['ON', 'Galera cluster'],
  group_replication_single_primary_mode: ['OFF', 'replication group with several primaries'],
};

/** For this many milliseconds a missing index is not looked for again. A dropped index shows through an error. */
const MISSING_INDEX_TTL = 60_000;

/** How often a store waits for `innodb_trx` to be refreshed. After that, `lockRows` detects a wrong isolation level. */
const MOST_WAITS = 20;
/** The server refreshes `innodb_trx` only after nobody has read it for 100 milliseconds. */
const REFRESH_DELAY = 110;

export function serverOf({ trips, isStillOpen, unsupported }: Sessions): Server {
  const indexes = new Map<string, { exists: boolean; until: number }>();
  const prefixes = new WeakMap<TableName, string>();
  let database: string | undefined;
  let hasLookedForCluster = false;
  const asking = { isUnderWay: false, endedAt: -Infinity, waits: 0 };
  // Lock names are server-wide. These hold only hexadecimal digits, so they are safe to write into SQL.
  const prefixOf = async (table: TableName, run: Run): Promise<string> => {
    const schema = table.schema ?? (database ??= String((await run('select database() as name'))[0]?.name));
    return getOrMake(prefixes, table, () => `specwise:${digestOf(JSON.stringify([schema, table.name]), 12)}`);
  };
  return {
    begin: (run) => trips.begin(run),
    unsupported,
    hidesIsolation: true,
    async requireJoinable(run, lockTable) {
      if (!lockTable)
        throw new UnsupportedError(
          "The server's GET_LOCK cannot be held until you commit your own transaction. Give the store a lockTable, or use store.transaction().",
        );
      const isStale = performance.now() - asking.endedAt < REFRESH_DELAY;
      if (asking.isUnderWay || (isStale && asking.waits >= MOST_WAITS)) return;
      asking.isUnderWay = true;
      const level = await isolationLevel(run, lockTable, () => asking.waits++ < MOST_WAITS);
      Object.assign(asking, { isUnderWay: false, endedAt: performance.now() });
      if (level !== undefined && level !== 'READ COMMITTED') throw wrongIsolation(level);
    },
    warnOfCluster(run) {
      if (hasLookedForCluster) return undefined;
      hasLookedForCluster = true;
      const names = Object.keys(CLUSTERS).map((name) => `'${name}'`);
      return run(`show variables where Variable_name in (${names.join(', ')})`).then((rows) => {
        for (const [name, value] of rows.map((row) => Object.values(row).map(String))) {
          const [sign, cluster] = CLUSTERS[name ?? ''] ?? [];
          if (value !== sign) continue;
          process.emitWarning(
            `This is a ${String(cluster)}, where GET_LOCK does not keep two nodes from storing a duplicate. Give the store { lockTable: 'specwise_locks' }, or { lockTable: false } if one node takes all writes.`,
            { code: 'SPECWISE_GALERA' },
          );
        }
      });
    },
    locks: (run) => new NamedLocks(run, trips, (table) => prefixOf(table, run)),
    isStillOpen,
    async hasIndex({ table, name }, run) {
      const id = `${table.sql}.${name}`;
      const known = indexes.get(id);
      if (known && known.until > performance.now()) return known.exists;
      const exists = (await uniqueParts(table, run)).some((part) => part.column === name);
      for (const [other, { until }] of indexes) if (until <= performance.now()) indexes.delete(other);
      indexes.set(id, { exists, until: exists ? Infinity : performance.now() + MISSING_INDEX_TTL });
      return exists;
    },
    async isIndexed({ table, name, parts, nullsEqual }, run) {
      const indexes = groupBy(await uniqueParts(table, run), (row) => row.name);
      const columns = parts
        .filter(({ folded }) => !folded && !nullsEqual)
        .map(({ sql }) => sql.toLowerCase());
      const isInKey = (row: Fields): boolean => columns.includes(`\`${String(row.column).toLowerCase()}\``);
      return indexes.has(name) || [...indexes.values()].some((rows) => rows.every(isInKey));
    },
    forgetIndexes: () => indexes.clear(),
  };
}

function uniqueParts({ schema, name }: TableName, run: Run): Promise<Fields[]> {
  return run(
    `select ${asText('index_name')} as name, ${asText('column_name')} as \`column\` from information_schema.statistics ${IN_SCHEMA} and non_unique = 0 limit 5000`,
    [schema ?? null, name],
  );
}

/** Reads the transaction's isolation level. It returns `undefined` if `innodb_trx` may not be read, or stays stale. */
async function isolationLevel(
  run: Run,
  lockTable: TableName,
  mayWait: () => boolean,
): Promise<string | undefined> {
  // Only a refreshed `innodb_trx` shows this very statement, which the mark identifies.
  const mark = randomUUID();
  const sql = `select trx_isolation_level as level from information_schema.innodb_trx where trx_mysql_thread_id = connection_id() and trx_query like '%${mark}%'`;
  const ask = async (): Promise<string | undefined> => (await run(sql)).map(({ level }) => String(level))[0];
  try {
    // A transaction is listed once it has read a table.
    await run(`select 1 from ${lockTable.sql} limit 1`);
    return (await ask()) ?? (mayWait() ? await pause(REFRESH_DELAY).then(ask) : undefined);
  } catch {
    return undefined;
  }
}

/** `release` is the major and the minor number as one, such as 804 for 8.4. */
export async function versionOf(run: Run): Promise<{ isMariadb: boolean; release: number; version: string }> {
  const version = String((await run('select version() as version'))[0]?.version);
  const [major = 0, minor = 0] = version.split('.').map(Number);
  return { isMariadb: version.includes('MariaDB'), release: major * 100 + minor, version };
}
