/** The options of `transaction`. */
export interface TransactionOptions {
  /** How many more times to run the work after a `ConcurrencyError`. The default is none. */
  readonly retries?: number | undefined;
}

/** Runs work all or nothing. The store's repositories join by themselves, and a nested call is a savepoint. */
export interface UnitOfWork {
  transaction<R>(work: () => Promise<R>, options?: TransactionOptions): Promise<R>;
}
