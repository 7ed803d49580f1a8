import { ConcurrencyError } from '../repositories/errors.js';
import type { TransactionOptions } from '../repositories/repository.js';
import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import { requireCount, requireOptions } from '../rules/expression/options.js';
import { findLevel, Level, type Owner, type Session } from './levels.js';
import { pause } from './pause.js';

/** Opens a transaction, commits it if `run` resolves, and rolls it back if not. */
export type Open<S> = <R>(run: (session: S) => Promise<R>, runsUserCode: boolean) => Promise<R>;

/**
 * Tracks which code runs inside which transaction of a store, and provides nesting and retries on top of `open`.
 *
 * @example
 * const transactionsOn = (session: Session) => new Transactions<Session>((run) => run(session));
 */
export class Transactions<S extends Session> {
  constructor(
    private readonly open: Open<S>,
    /** Stores whose owners have the same `id` take part in each other's transactions. */
    protected readonly owner: Owner = { id: {} },
  ) {}

  /** The level in which the calling code was started. It may have ended since. */
  get current(): Level<S> | undefined {
    return findLevel(({ owner }) => owner.id === this.owner.id);
  }

  /** Implements a store's public `transaction` method, with its checks of the arguments and its retries. */
  async transaction<R>(work: () => Promise<R>, options: TransactionOptions = {}): Promise<R> {
    if (typeof work !== 'function')
      throw new InvalidArgumentError(
        `transaction() got ${kindOf(work)}. Pass a function that does the work.`,
      );
    requireOptions(options, 'transaction', ['retries']);
    const { retries = 0 } = options;
    requireCount(retries, 'retries', 0);
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.run(work, true);
      } catch (error) {
        if (attempt === retries || !(error instanceof ConcurrencyError) || this.current?.session.isAborted)
          throw error;
      }
      // A random wait makes it unlikely that two competing transactions collide again.
      await pause(Math.random() * Math.min(2 ** (attempt + 2), 200));
    }
  }

  /** Runs work in a new transaction, or in a savepoint of the current one. `runsUserCode` is passed on to `open`. */
  run<R>(work: () => Promise<R>, runsUserCode = false): Promise<R> {
    return this.current?.nest(work, runsUserCode) ?? this.runIn(this.open, work, runsUserCode);
  }

  /** Runs work in a transaction of its own, whatever the current one is. */
  runIn<R>(open: Open<S>, work: () => Promise<R>, runsUserCode: boolean): Promise<R> {
    const enter = (session: S): Promise<R> =>
      new Level(session, undefined, this.owner, runsUserCode).enter(work);
    return open(enter, runsUserCode);
  }
}
