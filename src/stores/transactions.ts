import { AsyncLocalStorage } from 'node:async_hooks';
import { ConcurrencyError, TransactionError } from '../repositories/errors.js';
import type { TransactionOptions } from '../repositories/unit-of-work.js';
import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import { requireCount, requireOptions } from '../rules/expression/options.js';
import { pause } from './pause.js';
import { TaskQueue } from './task-queue.js';

/** One open transaction of a store. Its calls take effect in the order in which they are made. */
export interface Session {
  /** Whether the store has undone the whole transaction, so that nothing inside it is worth retrying. */
  readonly isAborted: boolean;
  savepoint(depth: number): Promise<void> | void;
  /** Keeps what was done since the savepoint. If it cannot, it undoes that and throws. */
  release(depth: number): Promise<void> | void;
  /** Undoes what was done since the savepoint. It never throws. */
  rollBackTo(depth: number): Promise<void> | void;
}

/** Opens a transaction, commits it if `run` resolves, and rolls it back if not. */
type Open<S> = <R>(run: (session: S) => Promise<R>, runsUserCode: boolean) => Promise<R>;

/** A transaction, or a savepoint in one. */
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

  /** Waits for a nested transaction that is under way, so that its rollback cannot take this work along. */
  use<R>(task: (session: S) => R | Promise<R>): Promise<R> {
    // A queue that a dead child holds up would never reach the error.
    if (!this.isOpen) return Promise.reject(transactionEnded());
    return this.queue.run(() => {
      if (!this.isOpen) throw transactionEnded();
      return task(this.session);
    });
  }
}

/** The levels of all stores, innermost first. Every storage instance slows all promises, so there is only one. */
interface Frame {
  readonly owner: { readonly id: object };
  readonly level: unknown;
  readonly outer: Frame | undefined;
}

const frames = new AsyncLocalStorage<Frame>();

/** The unit of work of one store: who is inside which transaction, savepoints, and retries. */
export class Transactions<S extends Session> {
  constructor(
    private readonly open: Open<S>,
    /** Stores with the same owner join each other's transactions. */
    private readonly owner: { readonly id: object } = { id: {} },
  ) {}

  /** The level that the running code is in. It may have ended. */
  get current(): Level<S> | undefined {
    let frame = frames.getStore();
    while (frame && frame.owner.id !== this.owner.id) frame = frame.outer;
    return frame?.level as Level<S> | undefined;
  }

  /** A user's transaction. */
  async transaction<R>(work: () => Promise<R>, options: TransactionOptions = {}): Promise<R> {
    if (typeof work !== 'function') {
      throw new InvalidArgumentError(
        `transaction() got ${kindOf(work)}. Pass a function that does the work.`,
      );
    }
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
      // A random wait keeps the rivals from meeting again.
      await pause(Math.random() * Math.min(2 ** (attempt + 2), 200));
    }
  }

  /** Runs work in a new transaction, or in a savepoint of the current one. */
  run<R>(work: () => Promise<R>, runsUserCode = false): Promise<R> {
    const parent = this.current;
    if (!parent) return this.runIn(this.open, work, runsUserCode);
    return parent.use(async (session) => {
      const level = (parent.child = new Level(session, parent));
      let result: R;
      let marked = false;
      try {
        await session.savepoint(level.depth);
        marked = true;
        result = await this.#enter(level, work);
        if (!parent.isOpen) throw transactionEnded();
      } catch (error) {
        parent.child = undefined;
        if (marked && parent.isOpen) await session.rollBackTo(level.depth);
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
      // A nested transaction that nobody awaited is half done, and must not be committed so.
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
