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

/**
 * A repository's definition is incomplete, or does not fit an entity or a table.
 *
 * @example
 * expect(() => store.repository<Order>({ name: '', key: 'id' })).toThrow(MappingError);
 */
export class MappingError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'MappingError'];
  readonly code = 'MAPPING';
  /** The key of the row, if one row is the cause. */
  declare key?: unknown;
}

type TypedColumn = { name: string; type: string };
export function unloadable(table: string, column: TypedColumn, cause?: unknown): MappingError {
  return new MappingError(
    `The column ${column.name} of ${table} holds a value that does not load as ${column.type}. Correct the row, or the column's type in the mapping.`,
    { cause },
  );
}

/**
 * `getOne` found nothing.
 *
 * @example
 * if (error instanceof NotFoundError) respond(404, error.message);
 */
export class NotFoundError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'NotFoundError'];
  readonly code = 'NOT_FOUND';
}

/**
 * A lookup for one entity found several.
 *
 * @example
 * await expect(orders.findOne(everything())).rejects.toThrow(MultipleResultsError);
 */
export class MultipleResultsError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'MultipleResultsError'];
  readonly code = 'MULTIPLE_RESULTS';
}

/**
 * A page cursor is damaged, or comes from another ordering.
 *
 * @example
 * if (error instanceof InvalidCursorError) respond(400, error.message);
 */
export class InvalidCursorError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'InvalidCursorError'];
  readonly code = 'INVALID_CURSOR';
}
