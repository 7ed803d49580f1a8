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

/** A page cursor is damaged, or comes from another ordering. */
export class InvalidCursorError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'InvalidCursorError'];
  readonly code = 'INVALID_CURSOR';
}
