import * as timers from 'node:timers';
import type { SQL } from 'drizzle-orm';
import { UnsupportedError } from '../../../repositories/errors.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { getOrMake } from '../../../rules/expression/lists.js';
import { isObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { Statement } from '../../sql/dialects/dialect.js';
import { type DialectName, dialectNamed } from '../../sql/dialects/index.js';
import type { Connection, Executor, ResultRow } from '../../sql/session/connections.js';
import { TaskQueue } from '../../task-queue.js';
import type { OrmConnections } from '../orm-store.js';
import { type DrizzleDatabase, kindOfClass } from './database.js';
import { toSql } from './to-drizzle.js';

// These are captured when the module loads, since a test may fake the timers later.
const { setImmediate } = timers;
const nextTick = process.nextTick.bind(process);

/** What differs between Drizzle's drivers. `run` sends a statement and returns its rows, if it has any. */
interface Driver {
  readonly dialect: DialectName;
  run(db: DrizzleDatabase, query: SQL, text: string): unknown;
}

/** The key is the name of Drizzle's dialect class. */
const DRIVERS: Readonly<Record<string, Driver>> = {
  PgDialect: {
    dialect: 'postgres',
    run: (db, query) => db.execute(query).then((result) => readPath(result, ['rows']) ?? result),
  },
  MySqlDialect: { dialect: 'mariadb', run: async (db, query) => readPath(await db.execute(query), ['0']) },
  SQLiteSyncDialect: {
    dialect: 'sqlite',
    run: (db, query, text) => (/^\s*(select|pragma \w+$)/.test(text) ? db.all(query) : db.run(query)),
  },
};

export function drizzleDriverOf(db: unknown): Driver {
  const kind = kindOfClass(readPath(db, ['dialect']));
  const driver = DRIVERS[kind];
  if (kind === 'SQLiteAsyncDialect')
    throw new UnsupportedError(
      "DrizzleStore cannot add its functions to libsql or another remote SQLite, nor hold its write lock. Use 'drizzle-orm/better-sqlite3'.",
    );
  if (!driver)
    throw new InvalidArgumentError(
      `DrizzleStore got ${kindOf(db)} that is no Drizzle database. Pass what drizzle() returns.`,
    );
  if (readPath(db, ['rollback']))
    throw new InvalidArgumentError(
      'DrizzleStore got a transaction. Pass the database, and call store.join(tx, work).',
    );
  return driver;
}

export function drizzleConnections(db: DrizzleDatabase, driver: Driver): OrmConnections<DrizzleDatabase> {
  const { isEmbedded, numbersParameters } = dialectNamed(driver.dialect);
  const executorOn = (handle: DrizzleDatabase): Executor => ({
    async query(statement) {
      const query = toDrizzleSql(statement, numbersParameters ? NUMBERED : UNNUMBERED);
      const rows = await driver.run(handle, query, statement.sql);
      return { rows: Array.isArray(rows) ? (rows as ResultRow[]) : [] };
    },
  });
  return {
    ...executorOn(db),
    root: db,
    async withConnection(run) {
      if (isEmbedded) return uninterrupted(db, executorOn(db), run);
      requirePool(db);
      return db.transaction((handle) => run({ ...executorOn(handle), owner: 'orm', handle }), {
        isolationLevel: 'read committed',
      });
    },
    executorOf(handle) {
      if (isEmbedded)
        throw new UnsupportedError(
          "Drizzle's transaction on better-sqlite3 ends before any promise settles, so it cannot be joined. Use store.transaction().",
        );
      if (handle.rollback) return executorOn(handle);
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

function toDrizzleSql({ sql, parameters }: Statement, placeholders: RegExp): SQL {
  const [texts, values]: [string[], unknown[]] = [[], []];
  let from = 0;
  for (const { 1: place, index } of parameters.length > 0 ? sql.matchAll(placeholders) : []) {
    if (place === undefined) continue;
    texts.push(sql.slice(from, index));
    values.push(parameters[place === '?' ? values.length : Number(place.slice(1)) - 1]);
    from = index + place.length;
  }
  return toSql({ texts: [...texts, sql.slice(from)], values });
}

const queues = new WeakMap<object, TaskQueue>();

/**
 * Runs a transaction on better-sqlite3, whose one connection Drizzle cannot make other callers wait for. All its calls are
 * synchronous, though. So a transaction that starts in a tick of its own, and awaits only queries, ends before other code runs.
 */
function uninterrupted<R>(
  db: DrizzleDatabase,
  executor: Executor,
  run: (connection: Connection) => Promise<R>,
): Promise<R> {
  const queue = getOrMake(queues, db.$client ?? db, () => new TaskQueue());
  return queue.run(async () => {
    await new Promise((resolve) => setImmediate(resolve));
    let isOpen = false;
    let broken: UnsupportedError | undefined;
    // This runs when no promise is left to settle. If the transaction is still open then, it is waiting for something else.
    const watch = (): void => {
      if (!isOpen) return;
      broken = new UnsupportedError(
        "A transaction on better-sqlite3 waited for a timer or for input, which would let other callers' writes into it. It was rolled back. Do that work before transaction().",
      );
      void executor.query({ sql: 'rollback', parameters: [] }).catch(() => undefined);
    };
    const query: Executor['query'] = async (statement) => {
      if (broken) throw broken;
      const result = await executor.query(statement);
      if (statement.sql === 'begin immediate') nextTick(watch);
      if (/^(begin immediate|commit|rollback)$/.test(statement.sql))
        isOpen = statement.sql.startsWith('begin');
      return result;
    };
    const connection = {
      owner: 'library',
      query,
      get handle(): DrizzleDatabase {
        if (broken) throw broken;
        return db;
      },
    } as const;
    return run(connection).catch((error: unknown) => {
      throw broken ?? error;
    });
  });
}
