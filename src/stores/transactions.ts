import { AsyncLocalStorage } from 'node:async_hooks';
import { ConcurrencyError, TransactionError } from '../repositories/errors.js';
import type { TransactionOptions } from '../repositories/repository.js';
import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import { requireCount, requireOptions } from '../rules/expression/options.js';
import { pause } from './pause.js';
import { TaskQueue } from './task-queue.js';

/** A store's side of one open transaction. Its calls must take effect in the order in which they are made. */
export interface Session {
  /** It is true once the store has rolled the whole transaction back, so that no retry inside it can succeed. */
  readonly isAborted: boolean;
  savepoint(depth: number): Promise<void> | void;
  /** Keeps what was done since the savepoint. If it cannot, it rolls back to the savepoint and throws. */
  release(depth: number): Promise<void> | void;
  /** Undoes what was done since the savepoint. It never throws. */
  rollBackTo(depth: number): Promise<void> | void;
}

/** Opens a transaction, commits it if `run` resolves, and rolls it back if not. */
type Open<S> = <R>(run: (session: S) => Promise<R>, runsUserCode: boolean) => Promise<R>;

/** One level of nesting: a transaction, or a savepoint inside one. */
export class Level<S extends Session> {
  readonly queue = new TaskQueue();
  readonly depth: number;
  child: Level<S> | undefined;
  ended = false;

  constructor(
    readonly session: S,
    readonly parent: Level<S> | undefined,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
  }

  get isOpen(): boolean {
    return !this.ended && (this.parent?.isOpen ?? true);
  }

  /** Runs a task once any nested transaction under way has ended, so that the rollback of that cannot undo the task. */
  use<R>(task: (session: S) => R | Promise<R>): Promise<R> {
    // This is checked before queueing too, since an unfinished nested transaction may block the queue for good.
    if (!this.isOpen) return Promise.reject(transactionEnded());
    return this.queue.run(() => {
      if (!this.isOpen) throw transactionEnded();
      return task(this.session);
    });
  }
}

/** The open levels of all stores, innermost first. They share one AsyncLocalStorage, since each one slows every promise. */
interface Frame {
  readonly owner: { readonly id: object };
  readonly level: unknown;
  readonly outer: Frame | undefined;
}

const frames = new AsyncLocalStorage<Frame | undefined>();

/** Returns the innermost level around the calling code, in any store, whose session passes a test. */
export function findLevel<S extends Session>(test: (session: Session) => session is S): Level<S> | undefined {
  let frame = frames.getStore();
  while (frame && !test((frame.level as Level<Session>).session)) frame = frame.outer;
  return frame?.level as Level<S> | undefined;
}

/** Runs a task as if no store had a transaction open. */
export function outsideTransactions<R>(task: () => R): R {
  return frames.run(undefined, task);
}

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
    private readonly owner: { readonly id: object } = { id: {} },
  ) {}

  /** The level in which the calling code was started. It may have ended since. */
  get current(): Level<S> | undefined {
    let frame = frames.getStore();
    while (frame && frame.owner.id !== this.owner.id) frame = frame.outer;
    return frame?.level as Level<S> | undefined;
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
    const parent = this.current;
    if (!parent) return this.runIn(this.open, work, runsUserCode);
    return parent.use(async (session) => {
      const level = (parent.child = new Level(session, parent));
      let result: R;
      let hasSavepoint = false;
      try {
        await session.savepoint(level.depth);
        hasSavepoint = true;
        result = await this.#enter(level, work);
        if (!parent.isOpen) throw transactionEnded();
      } catch (error) {
        parent.child = undefined;
        if (hasSavepoint && parent.isOpen) await session.rollBackTo(level.depth);
        throw error;
      }
      parent.child = undefined;
      await session.release(level.depth);
      return result;
    });
  }

  /** Runs work in a transaction of its own, whatever the current one is. */
  runIn<R>(open: Open<S>, work: () => Promise<R>, runsUserCode: boolean): Promise<R> {
    return open((session) => this.#enter(new Level(session, undefined), work), runsUserCode);
  }

  async #enter<R>(level: Level<S>, work: () => Promise<R>): Promise<R> {
    try {
      return await frames.run({ owner: this.owner, level, outer: frames.getStore() }, work);
    } finally {
      // A nested transaction that nobody awaited is only half done, so its part is rolled back before the commit.
      const unfinished = level.isOpen ? level.child : undefined;
      level.ended = true;
      if (unfinished) await level.session.rollBackTo(unfinished.depth);
    }
  }
}

export function transactionEnded(): TransactionError {
  return new TransactionError(
    'This work outlived its transaction, which has already ended, so none of it was done. ' +
      'Await it inside the transaction, or start it after transaction() has returned.',
  );
}
