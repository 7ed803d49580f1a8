import { SpecwiseError } from '../rules/expression/errors.js';

/**
 * Another writer got in the way: a stale version, a deadlock or a lock time-out. Trying again can succeed.
 *
 * @example
 * if (error instanceof ConcurrencyError) respond(409, 'Reload, and try again.');
 */
export class ConcurrencyError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'ConcurrencyError'];
  readonly code = 'CONCURRENCY';
}

/**
 * A transaction was used after it had ended, or the server ended it early.
 *
 * @example
 * if (error instanceof TransactionError) console.error(error.cause);
 */
export class TransactionError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'TransactionError'];
  readonly code = 'TRANSACTION';
}

/** A unique index refused a write. Why can be looked up once the write has been rolled back. */
export class IndexRefusal extends Error {
  constructor(
    cause: unknown,
    /** `mayUpdate` says that the write would have updated a row with its key, had it seen one. */
    readonly explain: (mayUpdate: boolean) => Promise<Error>,
  ) {
    super('A unique index refused the write.', { cause });
  }
}

/**
 * The database hid a row or left it as it was, through row security, a view or a trigger.
 *
 * @example
 * if (error instanceof RowNotChangedError) respond(403, error.message);
 */
export class RowNotChangedError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'RowNotChangedError'];
  readonly code = 'ROW_NOT_CHANGED';
}

export function notChanged(table: string, cause?: unknown): RowNotChangedError {
  return new RowNotChangedError(
    `The row of ${table} could not be changed: row security, a view or a trigger does not allow it. ` +
      'Check the policies, and the role and settings of the connection.',
    cause === undefined ? undefined : { cause },
  );
}

/**
 * A server, driver or isolation level cannot keep a guarantee. Nothing was written.
 *
 * @example
 * if (error instanceof UnsupportedError) console.error(error.message);
 */
export class UnsupportedError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'UnsupportedError'];
  readonly code = 'UNSUPPORTED';
}
