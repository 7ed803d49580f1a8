import type { DataSource } from 'typeorm';
import { InvalidArgumentError } from '../../../rules/expression/errors.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { dialectBehind, type DialectOption, MYSQL_OR_MARIADB, type Servers } from '../server-dialect.js';

/** What differs between TypeORM's drivers. */
interface Driver {
  readonly servers: Servers;
  /** It is set if `save` drops the key of a new entity, and lets an auto-increment column make another. */
  readonly ignoresGivenKeys?: true;
  /** It is set if a Date is stored as text, and a bigint is rounded to a number as it loads. */
  readonly hasFewTypes?: true;
  readonly loadsBitsAsBytes?: true;
  /** Tells whether a bigint loads as a number, and not as text. The data source's options decide that. */
  loadsBigintsAsNumbers(source: DataSource): boolean;
}

const MYSQL: Driver = {
  servers: MYSQL_OR_MARIADB,
  loadsBitsAsBytes: true,
  loadsBigintsAsNumbers: ({ options }) =>
    ['supportBigNumbers', 'bigNumberStrings'].some((option) => readPath(options, [option]) === false),
};

/** PostgreSQL's number for the type bigint. */
const INT8 = 20;

const DRIVERS: Readonly<Record<string, Driver>> = {
  postgres: {
    servers: ['postgres'],
    ignoresGivenKeys: true,
    loadsBigintsAsNumbers({ driver }) {
      const types = readPath(driver, ['postgres', 'types']) as
        { getTypeParser(id: number): (text: string) => unknown } | undefined;
      return typeof types?.getTypeParser(INT8)('1') === 'number';
    },
  },
  mariadb: MYSQL,
  mysql: MYSQL,
  'better-sqlite3': { servers: ['sqlite'], hasFewTypes: true, loadsBigintsAsNumbers: () => true },
};

export function driverOf({ options }: DataSource): Driver {
  const driver = DRIVERS[options.type];
  if (driver) return driver;
  throw new InvalidArgumentError(
    `specwise does not speak to ${options.type}. Use one of: ${Object.keys(DRIVERS).join(', ')}.`,
  );
}

/** Either `type` works on either server, so only a version tells them apart. Most releases of TypeORM read it as they connect. */
export function dialectOf(source: DataSource, options?: DialectOption): Dialect {
  const { servers } = driverOf(source);
  const version = servers.length > 1 ? String(readPath(source.driver, ['version'])) : '';
  const seen = /^1\d\./.test(version) ? 'mariadb' : /^[89]\./.test(version) && 'mysql';
  return dialectBehind(source, servers, seen && !options?.dialect ? { dialect: seen } : options);
}
