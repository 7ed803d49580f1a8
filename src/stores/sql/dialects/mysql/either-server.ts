// The ORMs have one driver for MySQL and MariaDB, and only the server can say which it is. But `toDrizzle`, `condition` and
// `uniqueIndexes` cannot wait for it. Until it has, they write SQL in which each server skips the words of the other.

import type { Run } from '../catalog.js';
import type { Dialect } from '../dialect.js';
import { type Make, MARIADB } from '../mariadb/make.js';
import { computingOn } from '../mariadb/mariadb-computing.js';
import { serverOf, versionOf } from '../mariadb/mariadb-server.js';
import { mariadb, mariadbIn } from '../mariadb/mariadb.js';
import { MYSQL_SESSIONS } from './mysql-sessions.js';
import { MYSQL, mysql, withMysqlConditions } from './mysql.js';

/** Only fixed words go into these comments, and never a name or a value. */
const words = (onMariadb = '', onMysql = ''): string =>
  [onMariadb && `/*M! ${onMariadb} */`, onMysql && `/*!80000 ${onMysql} */`].join(' ').trim();

const wrapper =
  (name: 'json' | 'numbers') =>
  (sql: string): string => {
    const [ofMariadb, ofMysql] = [MARIADB, MYSQL].map((make) => make[name]('\0').split('\0'));
    return `${words(ofMariadb?.[0], ofMysql?.[0])} ${sql} ${words(ofMariadb?.[1], ofMysql?.[1])}`;
  };

const EITHER: Make = {
  product: 'the server',
  exactCollation: words(MARIADB.exactCollation, MYSQL.exactCollation),
  foldingCollation: words(MARIADB.foldingCollation, MYSQL.foldingCollation),
  foldedFirst: MYSQL.foldedFirst,
  // MySQL refuses an operand with more places than its own decimals have.
  mostPlaces: MARIADB.mostPlaces,
  ifNotExists: `${words(MARIADB.ifNotExists.trim())} `,
  uncached: `${words('rand()', '1')} < 2`,
  storage: (readsTime) => words(MARIADB.storage(readsTime), MYSQL.storage(readsTime)),
  json: wrapper('json'),
  numbers: wrapper('numbers'),
};

export const eitherServer: Dialect = {
  ...withMysqlConditions(mariadbIn(EITHER)),
  otherName: mysql.name,
  computing: computingOn({ ...EITHER, mostPlaces: MYSQL.mostPlaces }),
};

/** A dialect that starts as `eitherServer`, and becomes the server's own once that is known. */
export interface LearningDialect {
  readonly dialect: Dialect;
  readonly learn: (isMariadb: boolean) => void;
}

/** It learns the server when it first reads the catalog, which comes before any statement on a table. `own` always holds. */
export function learningDialect(own: Partial<Dialect> = {}): LearningDialect {
  let known: Dialect | undefined;
  const servers: object[] = [];
  const become = (target: object, source: object): void => {
    for (const key of Object.keys(target)) Reflect.deleteProperty(target, key);
    Object.assign(target, source);
  };
  const learn = (isMariadb: boolean): void => {
    if (known) return;
    known = { ...(isMariadb ? mariadb : mysql), ...own };
    become(dialect, known);
    for (const server of servers.splice(0)) become(server, known.server());
  };
  const ask = async (run: Run): Promise<void> => learn((await versionOf(run)).isMariadb);
  const dialect: Dialect = {
    ...eitherServer,
    ...own,
    catalog: {
      ...eitherServer.catalog,
      describe: (table, run) => ask(run).then(() => dialect.catalog.describe(table, run)),
    },
    server() {
      const unsupported = (run: Run): Promise<string | undefined> =>
        ask(run).then(() => dialect.server().unsupported?.(run, {}));
      const server = serverOf({ ...MYSQL_SESSIONS, unsupported });
      servers.push(server);
      return server;
    },
  };
  return { dialect, learn };
}
