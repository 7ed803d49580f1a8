import { ConcurrencyError, UnsupportedError } from '../../../repositories/errors.js';
import { UntranslatableError } from '../../../rules/expression/errors.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { Run } from '../dialects/catalog.js';
import type { Dialect, Failure, Server } from '../dialects/dialect.js';

/** Unwraps the driver's error from an ORM's, and gives its parts the names that `pg` and `mysql2` use. */
export function driverErrorOf(error: unknown): Fields {
  if (!isObject(error)) return {};
  if (isObject(error.driverError)) return driverErrorOf(error.driverError);
  if ('params' in error && 'query' in error && isObject(error.cause)) return driverErrorOf(error.cause);
  const adapted = readPath(error, ['meta', 'driverAdapterError', 'cause']) ?? error.cause;
  if (isObject(adapted) && 'originalCode' in adapted) {
    const { originalCode: code, originalMessage: message } = adapted;
    const constraint =
      readPath(adapted, ['constraint', 'index']) ??
      /["»„«]\s?([^"«»“]+?)\s?["«»“]/.exec(String(message))?.[1];
    return { code, errno: code, message, constraint, table: adapted.table };
  }
  if (!('constraint_name' in error)) return error;
  return { ...error, constraint: error.constraint_name, schema: error.schema_name, table: error.table_name };
}

export function classify(dialect: Dialect, error: unknown): Failure | undefined {
  return dialect.classify(driverErrorOf(error));
}

/** Returns the library's own error for a driver's, where it has one. Any other is returned as it is. */
export function translateError(dialect: Dialect, error: unknown): unknown {
  switch (classify(dialect, error)) {
    case 'deadlock':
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
    case 'inexact':
      return new UntranslatableError(
        'The rule computes with a number that has more digits than this server holds exactly. Store it in a decimal column, or call filter on loaded rows.',
        { cause: error },
      );
    case 'noFunction':
      return new UntranslatableError(
        'SQLite cannot fold case, compute exactly or read JSON as rules do by itself. Call registerSqliteFunctions(database) on the better-sqlite3 connection. libsql has no way to add them.',
        { cause: error },
      );
    default:
      return error;
  }
}

/** Tells whether the server rolled the transaction back so that another could go on. Nothing was committed then. */
export function isDeadlock(dialect: Dialect, error: unknown): boolean {
  return error instanceof ConcurrencyError
    ? isDeadlock(dialect, error.cause)
    : classify(dialect, error) === 'deadlock';
}

/** Works as `translateError` does, but after a syntax error it asks the server whether it is simply too old. */
export async function explainError(
  dialect: Dialect,
  server: Server,
  error: unknown,
  run: Run,
): Promise<unknown> {
  const unsupported =
    classify(dialect, error) === 'syntax'
      ? await server.unsupported?.(run, driverErrorOf(error)).catch(() => undefined)
      : undefined;
  return unsupported === undefined
    ? translateError(dialect, error)
    : new UnsupportedError(unsupported, { cause: error });
}
