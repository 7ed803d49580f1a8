import type { SQL } from 'drizzle-orm';
import { UnsupportedError } from '../../../repositories/errors.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { Statement } from '../../sql/dialects/dialect.js';
import { wrongHandle } from '../../sql/session/application-transactions.js';
import type { Executor, ResultRow } from '../../sql/session/connections.js';
import type { OrmConnections } from '../connections.js';
import { dialectAmong, MYSQL_OR_MARIADB, type Servers } from '../server-dialect.js';
import { nestInTurn, sendInTurn } from '../shared-connection.js';
import { type DrizzleDatabase, kindOfClass } from './database.js';
import { uninterrupted } from './sqlite-transaction.js';
import { toSql } from './to-drizzle.js';

/** What differs between Drizzle's drivers. `run` sends a statement and returns its rows, if it has any. */
interface Driver {
  readonly servers: Servers;
  run(db: DrizzleDatabase, query: SQL, text: string): unknown;
}

const SQLITE: Driver = {
  servers: ['sqlite'],
  run: (db, query, text) => (/^\s*(select|pragma \w+$)/.test(text) ? db.all(query) : db.run(query)),
};

/** The key is the name of Drizzle's dialect class. */
const DRIVERS: Readonly<Record<string, Driver>> = {
  PgDialect: {
    servers: ['postgres'],
    run: (db, query) => db.execute(query).then((result) => readPath(result, ['rows']) ?? result),
  },
  MySqlDialect: {
    servers: MYSQL_OR_MARIADB,
    run: async (db, query) => readPath(await db.execute(query), ['0']),
  },
  SQLiteSyncDialect: SQLITE,
  SQLiteDialect: SQLITE,
};

export function drizzleDriverOf(db: unknown): Driver {
  const kind = kindOfClass(readPath(db, ['dialect']));
  const driver = DRIVERS[kind];
  if (kind === 'SQLiteAsyncDialect' || (driver === SQLITE && readPath(db, ['resultKind']) === 'async'))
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

export function drizzleConnections(root: DrizzleDatabase, driver: Driver): OrmConnections<DrizzleDatabase> {
  const db = root.$primary ?? root;
  const { isEmbedded, numbersParameters } = dialectAmong(driver.servers);
  const executorOn = (handle: DrizzleDatabase): Executor => ({
    async query(statement) {
      const query = toDrizzleSql(statement, numbersParameters ? NUMBERED : UNNUMBERED);
      const rows = await driver.run(handle, query, statement.sql);
      return { rows: Array.isArray(rows) ? (rows as ResultRow[]) : [] };
    },
  });
  return {
    ...executorOn(db),
    instance: root,
    root,
    isInTransaction(handle) {
      if (readPath(handle, ['dialect']) !== db.dialect)
        throw wrongHandle(handle, "the store's own Drizzle database or one of its transactions");
      return readPath(handle, ['rollback']) !== undefined;
    },
    call: (transaction, task) => task(transaction ?? db),
    intercept,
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

const intercepted = new WeakSet<object>();

/** A transaction is known by its session, which prepares all of its statements and those of its nested transactions. */
function intercept(handle: DrizzleDatabase): object {
  const { session } = handle;
  if (intercepted.has(handle)) return session;
  intercepted.add(handle);
  const nest = handle.transaction.bind(handle);
  handle.transaction = (work, config) =>
    nestInTurn(session, () => nest((inner) => (intercept(inner), work(inner)), config));
  if (intercepted.has(session)) return session;
  intercepted.add(session);
  const prepare = (session.prepareQuery as (...args: unknown[]) => Fields).bind(session);
  session.prepareQuery = (...args: unknown[]): Fields => {
    const prepared = prepare(...args);
    const execute = (prepared.execute as (values: unknown) => Promise<unknown>).bind(prepared);
    prepared.execute = (values: unknown): Promise<unknown> => sendInTurn(session, () => execute(values));
    return prepared;
  };
  return session;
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
