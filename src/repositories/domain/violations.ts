// A store words its own violations for the row, such as that of a unique index. These restate them for the domain class.

import { UniquenessError, ValidationError } from '../../entities/errors.js';
import type { Reason } from '../../rules/evaluation/reasons.js';
import { toViolation, type Violation } from '../../rules/evaluation/violations.js';
import { placed } from '../saving/drafts/draft.js';

/** A store copies a violation as it puts a row's place in front. The operands of its reasons stay, and so identify it. */
const originals = new WeakMap<object, Violation>();

/** Returns a violation of the domain class as its root reports it, and notes that it needs no renaming. */
export function inDomainTerms(violation: Violation, place: string): Violation {
  const [own = violation] = placed([violation], place);
  for (const { operands } of own.reasons ?? []) originals.set(operands, own);
  return own;
}

type Rename = (field: string) => string;

export function renamed(violation: Violation, rename: Rename): Violation {
  const { fields, reasons = [] } = violation;
  const original = reasons.map(({ operands }) => originals.get(operands)).find(Boolean);
  if (original) return original;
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
