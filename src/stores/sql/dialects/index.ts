import { InvalidArgumentError } from '../../../rules/expression/errors.js';
import { printValue } from '../../../rules/expression/print.js';
import type { Dialect } from './dialect.js';
import { mariadb } from './mariadb/mariadb.js';
import { mysql } from './mysql/mysql.js';
import { postgres } from './postgres/postgres.js';
import { sqlite } from './sqlite/sqlite.js';

const DIALECTS = { postgres, mysql, mariadb, sqlite };

/** The databases that `SqlStore` speaks. */
export type DialectName = 'postgres' | 'mysql' | 'mariadb' | 'sqlite';

export function dialectNamed(name: DialectName): Dialect {
  if (Object.hasOwn(DIALECTS, name)) return DIALECTS[name];
  throw new InvalidArgumentError(
    `${printValue(name)} is not a dialect. Use one of: ${Object.keys(DIALECTS).join(', ')}.`,
  );
}
