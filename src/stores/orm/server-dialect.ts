import { InvalidArgumentError } from '../../rules/expression/errors.js';
import { getOrMake } from '../../rules/expression/lists.js';
import { readPath } from '../../rules/expression/paths.js';
import { printValue } from '../../rules/expression/print.js';
import type { Dialect } from '../sql/dialects/dialect.js';
import { type DialectName, dialectNamed } from '../sql/dialects/index.js';
import { eitherServer, type LearningDialect, learningDialect } from '../sql/dialects/mysql/either-server.js';
import type { StoreOptions } from '../sql/session/sql-database.js';

/** The databases that one of an ORM's drivers may be connected to. */
export type Servers = readonly [DialectName, ...DialectName[]];

export const MYSQL_OR_MARIADB: Servers = ['mysql', 'mariadb'];

export interface DialectOption {
  /**
   * The database behind the ORM, whose driver is the same for MySQL and MariaDB. A store finds that out with its first query.
   * SQL that you ask for before then runs on both, and naming the database makes it shorter.
   */
  readonly dialect?: DialectName | undefined;
}

/** The options of the ORM stores. */
export interface OrmStoreOptions extends StoreOptions, DialectOption {}

/** Returns the dialect for SQL that is written with no connection. */
export function dialectAmong(servers: Servers, options?: DialectOption): Dialect {
  const named = readPath(options, ['dialect']) as DialectName | undefined;
  if (named === undefined) return servers.length > 1 ? eitherServer : dialectNamed(servers[0]);
  if (servers.includes(named)) return dialectNamed(named);
  throw new InvalidArgumentError(
    `The dialect is ${printValue(named)}, but the ORM is set up for ${servers.join(' or ')}. Name that, or leave the option out.`,
  );
}

const learning = new WeakMap<object, LearningDialect>();

/**
 * Returns the dialect of an ORM's client. All stores on one client share what is learnt of its server. `own` is what this
 * ORM changes in any dialect.
 */
export function dialectBehind(
  client: object,
  servers: Servers,
  options?: DialectOption,
  own?: Partial<Dialect>,
): Dialect {
  const named = dialectAmong(servers, options);
  if (servers.length === 1) return own ? { ...named, ...own } : named;
  const { dialect, learn } = getOrMake(learning, client, () => learningDialect(own));
  if (named !== eitherServer) learn(named === dialectNamed('mariadb'));
  return dialect;
}
