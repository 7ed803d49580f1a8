import { SpecwiseError } from '../expression/errors.js';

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

/** A unique index refused a write. Its fields can be looked up once the write has been rolled back. */
export class IndexRefusal extends Error {
  constructor(
    cause: unknown,
    readonly fields: () => Promise<readonly string[]>,
  ) {
    super('A unique index refused the write.', { cause });
  }
}
