// A store words its own violations for the row, such as that of a unique index. These restate them for the domain class.

import { UniquenessError, ValidationError } from '../../entities/errors.js';
import type { Reason } from '../../rules/evaluation/reasons.js';
import { toViolation, type Violation } from '../../rules/evaluation/violations.js';

/** A violation is copied as it is placed in its root. The operands of its reasons stay, and so serve to recognize it. */
const ownOperands = new WeakSet<object>();

/** Marks a violation that already speaks of the domain class. */
export function inDomainTerms(violation: Violation): Violation {
  for (const { operands } of violation.reasons ?? []) ownOperands.add(operands);
  return violation;
}

type Rename = (field: string) => string;

export function renamed(violation: Violation, rename: Rename): Violation {
  const { fields, reasons = [] } = violation;
  if (reasons.some(({ operands }) => ownOperands.has(operands))) return violation;
  const inReason = ({ field, otherField, conditions, ...rest }: Reason): Reason => ({
    ...rest,
    field: rename(field),
    ...(otherField !== undefined && { otherField: rename(otherField) }),
    ...(conditions && { conditions: conditions.map(inReason) }),
  });
  // Quoted text is a value, and is left alone. A field is renamed only where the library's own wording puts one.
  const message = violation.message.replace(
    /"(?:[^"\\]|\\.)*"|[\p{ID_Continue}$.]+(?= must |, |;|$)/gu,
    (word) => (fields.includes(word) ? rename(word) : word),
  );
  return toViolation({ ...violation, fields: fields.map(rename), message }, reasons.map(inReason));
}

export function withRenamedViolations(error: unknown, rename: Rename): unknown {
  if (!(error instanceof ValidationError)) return error;
  const Type = error instanceof UniquenessError ? UniquenessError : ValidationError;
  const violations = error.violations.map((violation) => renamed(violation, rename));
  return new Type(violations, error.cause === undefined ? undefined : { cause: error.cause });
}
