import { SpecwiseError } from '../../rules/expression/errors.js';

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
