import * as timers from 'node:timers';
import { entityKind, type SQL } from 'drizzle-orm';
import { UnsupportedError } from '../../../repositories/errors.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { Statement } from '../../sql/dialects/dialect.js';
import type { DialectName } from '../../sql/dialects/index.js';
import type { Connection, Executor } from '../../sql/session/connections.js';
import { TaskQueue } from '../../task-queue.js';
import type { OrmConnections } from '../orm-store.js';
import type { DrizzleDatabase } from './database.js';
import { toSql } from './to-drizzle.js';

// Taken now, since a test may fake them later.
const { setImmediate } = timers;
const nextTick = process.nextTick.bind(process);

const KINDS: Readonly<Record<string, DialectName>> = {
  PgDialect: 'postgres',
  MySqlDialect: 'mariadb',
  SQLiteSyncDialect: 'sqlite',
};

export function drizzleDialect(db: unknown): DialectName {
  const kind = (readPath(db, ['dialect', 'constructor']) as Record<symbol, string> | undefined)?.[entityKind];
  const name = KINDS[kind ?? ''];
  if (kind === 'SQLiteAsyncDialect')
    throw new UnsupportedError(
      "DrizzleStore cannot add its functions to libsql or another remote SQLite, nor hold its write lock. Use 'drizzle-orm/better-sqlite3'.",
    );
  if (!name)
    throw new InvalidArgumentError(
      `DrizzleStore got ${kindOf(db)} that is no Drizzle database. Pass what drizzle() returns.`,
    );
  if (readPath(db, ['rollback']))
    throw new InvalidArgumentError(
      'DrizzleStore got a transaction. Pass the database, and call store.join(tx, work).',
    );
  return name;
}

export function drizzleConnections(
  db: DrizzleDatabase,
  dialect: DialectName,
): OrmConnections<DrizzleDatabase> {
  const wireOn = (handle: DrizzleDatabase): Executor => ({
    async query(statement) {
      const query = toDrizzleSql(statement, dialect);
      if (dialect === 'sqlite') {
        if (/^\s*(select|pragma \w+$)/.test(statement.sql)) return { rows: handle.all(query) };
        handle.run(query);
        return { rows: [] };
      }
      const result = await handle.execute(query);
      const rows = dialect === 'mariadb' ? (result as unknown[])[0] : (readPath(result, ['rows']) ?? result);
      return { rows: Array.isArray(rows) ? (rows as Fields[]) : [] };
    },
  });
  return {
    ...wireOn(db),
    root: db,
    async withConnection(run) {
      if (dialect === 'sqlite') return uninterrupted(db, wireOn(db), run);
      requirePool(db);
      return db.transaction((handle) => run({ ...wireOn(handle), owner: 'host', handle }), {
        isolationLevel: 'read committed',
      });
    },
    executorOf(handle) {
      if (dialect === 'sqlite')
        throw new UnsupportedError(
          "Drizzle's transaction on better-sqlite3 ends before any promise settles, so it cannot be joined. Use store.transaction().",
        );
      if (handle.rollback) return wireOn(handle);
      throw new InvalidArgumentError(
        'join() got a database that is in no transaction. Pass the one that db.transaction() gives you.',
      );
    },
  };
}

function requirePool({ $client }: DrizzleDatabase): void {
  const isSingle =
    isObject($client) &&
    !('getConnection' in $client) &&
    ('processID' in $client || 'beginTransaction' in $client);
  if (isSingle)
    throw new UnsupportedError(
      "On a single connection, other callers' queries would fall into a save's transaction. Give drizzle() a pool.",
    );
}

const QUOTED = /"[^"]*"|`[^`]*`|'[^']*'/.source;
const NUMBERED = new RegExp(`${QUOTED}|(\\$\\d+)`, 'g');
const UNNUMBERED = new RegExp(`${QUOTED}|(\\?)`, 'g');

function toDrizzleSql({ sql, parameters }: Statement, dialect: DialectName): SQL {
  const [texts, values]: [string[], unknown[]] = [[], []];
  let from = 0;
  for (const { 1: place, index } of parameters.length > 0
    ? sql.matchAll(dialect === 'postgres' ? NUMBERED : UNNUMBERED)
    : []) {
    if (place === undefined) continue;
    texts.push(sql.slice(from, index));
    values.push(parameters[place === '?' ? values.length : Number(place.slice(1)) - 1]);
    from = index + place.length;
  }
  return toSql({ texts: [...texts, sql.slice(from)], values });
}

const queues = new WeakMap<object, TaskQueue>();

/**
 * better-sqlite3 has one connection, and a caller cannot be made to wait for it. But all its calls are synchronous. So a
 * transaction that starts when nothing else is queued, and waits for nothing else, ends before other code can run.
 */
function uninterrupted<R>(
  db: DrizzleDatabase,
  wire: Executor,
  run: (lease: Connection) => Promise<R>,
): Promise<R> {
  const client = db.$client ?? db;
  const queue = queues.get(client) ?? new TaskQueue();
  queues.set(client, queue);
  return queue.run(async () => {
    await new Promise((resolve) => setImmediate(resolve));
    let isOpen = false;
    let broken: UnsupportedError | undefined;
    // This runs once no promise is left to settle, and before any other event.
    const watch = (): void => {
      if (!isOpen) return;
      broken = new UnsupportedError(
        "A transaction on better-sqlite3 waited for a timer or for input, which would let other callers' writes into it. It was rolled back. Do that work before transaction().",
      );
      void wire.query({ sql: 'rollback', parameters: [] }).catch(() => undefined);
    };
    const query: Executor['query'] = async (statement) => {
      if (broken) throw broken;
      const result = await wire.query(statement);
      if (statement.sql === 'begin immediate') nextTick(watch);
      if (/^(begin immediate|commit|rollback)$/.test(statement.sql))
        isOpen = statement.sql.startsWith('begin');
      return result;
    };
    const lease = {
      owner: 'library',
      query,
      get handle(): DrizzleDatabase {
        if (broken) throw broken;
        return db;
      },
    } as const;
    return run(lease).catch((error: unknown) => Promise.reject(broken ?? (error as Error)));
  });
}
