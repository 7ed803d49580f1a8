import { UntranslatableError } from '../expression/errors.js';
import { isObject } from '../expression/objects.js';
import { ConcurrencyError } from '../storage/errors.js';
import type { Dialect, Failure } from './dialects/dialect.js';

export function classify(dialect: Dialect, error: unknown): Failure | undefined {
  return isObject(error) ? dialect.classify(error) : undefined;
}

/** The library's error for a driver's, where it has one. Any other stays as the driver threw it. */
export function translateError(dialect: Dialect, error: unknown): unknown {
  switch (classify(dialect, error)) {
    case 'conflict':
      return new ConcurrencyError(
        'The database reported a deadlock or a lock time-out. Run the work again, or pass { retries } to transaction().',
        { cause: error },
      );
    case 'tooDeep':
      return new UntranslatableError(
        'The rule is nested too deeply for this database. Join its parts with one allOf() or anyOf().',
        { cause: error },
      );
    case 'noFunction':
      return new UntranslatableError(
        'SQLite cannot fold case or compare exact numbers by itself. Call registerSqliteFunctions(database) on the better-sqlite3 connection.',
        { cause: error },
      );
    default:
      return error;
  }
}
