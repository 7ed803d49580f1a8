import type { DataSource } from 'typeorm';
import { InvalidArgumentError } from '../../../rules/expression/errors.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { type DialectName, dialectNamed } from '../../sql/dialects/index.js';

/** What differs between TypeORM's drivers. */
interface Driver {
  readonly dialect: DialectName;
  /** It is set if `save` drops the key of a new entity, and lets an auto-increment column make another. */
  readonly ignoresGivenKeys?: true;
  /** It is set if a bigint loads as a number and a Date is stored as text. Other drivers give text, and take a Date. */
  readonly hasFewTypes?: true;
}

const DRIVERS: Readonly<Record<string, Driver>> = {
  postgres: { dialect: 'postgres', ignoresGivenKeys: true },
  mariadb: { dialect: 'mariadb' },
  mysql: { dialect: 'mariadb' },
  'better-sqlite3': { dialect: 'sqlite', hasFewTypes: true },
};

export function driverOf({ options }: DataSource): Driver {
  const driver = DRIVERS[options.type];
  if (driver) return driver;
  throw new InvalidArgumentError(
    `specwise does not speak to ${options.type}. Use one of: ${Object.keys(DRIVERS).join(', ')}.`,
  );
}

export function dialectOf(source: DataSource): Dialect {
  return dialectNamed(driverOf(source).dialect);
}
