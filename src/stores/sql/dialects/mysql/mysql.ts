// MySQL, as far as it differs from MariaDB.

import type { Dialect } from '../dialect.js';
import { asText, type Make, MARIADB } from '../mariadb/make.js';
import { indexesOn } from '../mariadb/mariadb-indexes.js';
import { serverOf } from '../mariadb/mariadb-server.js';
import { mariadbIn, settingsFor } from '../mariadb/mariadb.js';
import { byErrorCode } from '../standard.js';
import { mysqlCatalog } from './mysql-catalog.js';
import { exactJson } from './mysql-json.js';
import { MYSQL_SESSIONS } from './mysql-sessions.js';

export const MYSQL: Make = {
  product: 'MySQL',
  exactCollation: 'utf8mb4_0900_bin',
  foldingCollation: 'utf8mb4_0900_as_cs',
  // The small forms of these two take more bytes than the capitals, and `lower` would cut the text short.
  foldedFirst: [...MARIADB.foldedFirst, ['Ⱥ', 'ⱥ'], ['Ⱦ', 'ⱦ']],
  mostPlaces: 30,
  ifNotExists: '',
  // MySQL caches no subquery. It would test a condition with `rand()` only after it had dropped the duplicates of a semijoin.
  uncached: undefined,
  // A stored column would forbid a cascading foreign key on what it reads. A virtual one must give every session the same value.
  storage: (readsTime) => (readsTime ? 'stored' : 'virtual'),
  // MySQL's JSON parser can change the last digit of a number, so a document is not printed and parsed again.
  json: (sql) => sql,
  // For the same reason, numbers in text are put in quotes. The pattern has no question mark, which would be a placeholder.
  numbers: (sql) => `regexp_replace(${asText(sql)}, '"{0,1}([-0-9][-+.eE0-9]*)"{0,1}', '"$1"')`,
};

/** A sort holds whole rows, large JSON and text included, and fails if one does not fit. Memory is taken only as needed. */
const SORT_BUFFER = 'sort_buffer_size = 67108864';

const failureOf = byErrorCode({ deadlock: [3058, 3101], schemaChanged: [3105], tooDeep: [1473] });

/** Adds what MySQL needs of a condition, and MariaDB does not mind. */
export function withMysqlConditions(dialect: Dialect): Dialect {
  return {
    ...dialect,
    // A derived table is read into a temporary one in a write, and costs nothing in a select.
    readWhileWritten: (table) => `(select * from ${table})`,
    hiddenFromPlanner: (sql) => `coalesce(${sql})`,
    lists: {
      ...dialect.lists,
      hint: '/*+ NO_SEMIJOIN() */',
      // `json_table` refuses the bare column of a derived table.
      items: (type, sql, ...rest) => dialect.lists.items(type, `coalesce(${sql})`, ...rest),
    },
    classify: (error) => failureOf(error.errno) ?? dialect.classify(error),
  };
}

export const mysql: Dialect = {
  ...withMysqlConditions(mariadbIn(MYSQL)),
  ...indexesOn(MYSQL, 'coalesce(s.expression, c.generation_expression)'),
  name: 'mysql',
  returning: [],
  inOneTrip: undefined,
  exactJson,
  withSettings(sql, needs) {
    const settings = settingsFor(needs).filter((setting) => !setting.startsWith('sort_buffer_size'));
    const hints = (needs.sorts ? [...settings, SORT_BUFFER] : settings).map(
      (setting) => `SET_VAR(${setting})`,
    );
    return hints.length > 0 ? sql.replace(' ', ` /*+ ${hints.join(' ')} */ `) : sql;
  },
  catalog: mysqlCatalog,
  server: () => serverOf(MYSQL_SESSIONS),
};
