import { summarize, type Violation } from '../rules/evaluation/violations.js';
import { SpecwiseError } from '../rules/expression/errors.js';

/**
 * An entity was refused, and nothing was written.
 *
 * @example
 * if (error instanceof ValidationError) respond(422, error.violations);
 */
export class ValidationError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'ValidationError'];
  readonly code: 'VALIDATION' | 'UNIQUENESS' = 'VALIDATION';

  constructor(
    readonly violations: readonly Violation[],
    options?: { cause?: unknown },
  ) {
    super(`The entity was refused: ${summarize(violations.map(withField))}`, options);
  }
}

/** Adds the field's name to a message from a schema validator, which does not say which field it is about. */
function withField(violation: Violation): Violation {
  const { rule, fields, message } = violation;
  if (rule !== 'schema' || fields.length === 0) return violation;
  return { ...violation, message: `${message} (${fields.join()})` };
}

/**
 * An entity clashes with a stored one. It has one violation for each rule that it broke.
 *
 * @example
 * if (error instanceof UniquenessError) respond(409, error.violations);
 */
export class UniquenessError extends ValidationError {
  protected static override readonly lineage = ['SpecwiseError', 'ValidationError', 'UniquenessError'];
  override readonly code = 'UNIQUENESS';
}
