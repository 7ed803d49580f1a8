import { ConcurrencyError, UnsupportedError, UntranslatableError } from '../../../index.js';
import { failureIn } from '../translation/expressions.js';

/** What the store reads of the driver's errors. Their classes may be those of another copy of the driver. */
interface DriverError extends Error {
  readonly code?: unknown;
  hasErrorLabel?(label: string): boolean;
}

export const codeOf = (error: unknown): unknown => (error as DriverError | undefined)?.code;

export function hasLabel(error: unknown, label: string): boolean {
  return (error as DriverError | undefined)?.hasErrorLabel?.(label) === true;
}

/** Tells whether the transaction was lost to another writer or to an election, so that running it again can succeed. */
export function isTransient(error: unknown): boolean {
  return hasLabel(error instanceof ConcurrencyError ? error.cause : error, 'TransientTransactionError');
}

/** The server ends a transaction that has lasted too long, as one may that has waited for a killed client's. */
export const hasExpired = (error: unknown): boolean => codeOf(error) === 290;

export function conflict(cause?: unknown): ConcurrencyError {
  return new ConcurrencyError(
    'MongoDB ended the transaction, because another writer got in its way or the primary changed. Let this error end the work, and run it again.',
    { cause },
  );
}

export function tooLarge(cause?: unknown): UnsupportedError {
  return new UnsupportedError(
    "The document would be larger than MongoDB's 16 MB, so nothing was saved. Keep its longest list in a collection of its own, by leaving out embedded, or store large content elsewhere.",
    { cause },
  );
}

export function needsReplicaSet(what: string): UnsupportedError {
  return new UnsupportedError(
    `A standalone MongoDB server has no transactions, which ${what}. Nothing was written. Start the server with --replSet, and run rs.initiate(): one member is enough.`,
  );
}

const TOO_LARGE = [10_334, 17_419, 17_420];
/** The server refuses a command that is nested too deeply, and lookups inside too many lookups. */
const TOO_DEEP = [15, 232];

/** Returns the library's own error for a driver's, where it has one. Any other is returned as it is. */
export function translateError(error: unknown, isWrite: boolean): unknown {
  const code = Number(codeOf(error));
  if (isWrite && TOO_LARGE.includes(code)) return tooLarge(error);
  if (!isWrite && TOO_DEEP.includes(code))
    return new UntranslatableError(
      'The rule is nested too deeply for this database. Join its parts with one allOf() or anyOf().',
      { cause: error },
    );
  return (Number.isNaN(code) ? undefined : failureIn(error as Error)) ?? error;
}
