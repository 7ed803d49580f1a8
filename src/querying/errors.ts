import { SpecwiseError } from '../expression/errors.js';

/** `getOne` found nothing. */
export class NotFoundError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'NotFoundError'];
  readonly code = 'NOT_FOUND';
}

/** A lookup for one entity found several. */
export class MultipleResultsError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'MultipleResultsError'];
  readonly code = 'MULTIPLE_RESULTS';
}

/** Another writer got in the way: a stale version, a deadlock or a lock time-out. Trying again can succeed. */
export class ConcurrencyError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'ConcurrencyError'];
  readonly code = 'CONCURRENCY';
}

/** A transaction was used after it had ended, or the server ended it early. */
export class TransactionError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'TransactionError'];
  readonly code = 'TRANSACTION';
}

/** A repository's definition is incomplete, or does not fit an entity or a table. */
export class MappingError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'MappingError'];
  readonly code = 'MAPPING';
}

/** A page cursor is damaged, or comes from another ordering. */
export class InvalidCursorError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'InvalidCursorError'];
  readonly code = 'INVALID_CURSOR';
}
