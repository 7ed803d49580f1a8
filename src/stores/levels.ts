// The levels of open transactions, and which of them the calling code is inside.

import { AsyncLocalStorage } from 'node:async_hooks';
import { TransactionError } from '../repositories/errors.js';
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
  /** @internal If others send statements in the same transaction, this makes them wait until the task has ended. */
  exclusively?<R>(task: () => Promise<R>): Promise<R>;
}

/** Stores whose owners have the same `id` take part in each other's transactions. */
export interface Owner {
  readonly id: object;
}

/** One level of nesting: a transaction, or a savepoint inside one. */
export class Level<S extends Session> {
  readonly queue = new TaskQueue();
  readonly depth: number;
  child: Level<S> | undefined;
  ended = false;

  constructor(
    readonly session: S,
    readonly parent: Level<S> | undefined,
    readonly owner: Owner,
    /** It is false for the level of a save or a removal. */
    readonly runsUserCode: boolean,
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

  /** Runs work in a savepoint. The user's code may be waiting for anything, so it never holds up other callers. */
  nest<R>(work: () => Promise<R>, runsUserCode: boolean): Promise<R> {
    return this.use((session) =>
      session.exclusively && !runsUserCode
        ? session.exclusively(() => this.#inSavepoint(work, false))
        : this.#inSavepoint(work, runsUserCode),
    );
  }

  async #inSavepoint<R>(work: () => Promise<R>, runsUserCode: boolean): Promise<R> {
    const { session } = this;
    const level = (this.child = new Level(session, this, this.owner, runsUserCode));
    let result: R;
    let hasSavepoint = false;
    try {
      await session.savepoint(level.depth);
      hasSavepoint = true;
      result = await level.enter(work);
      if (!this.isOpen) throw transactionEnded();
    } catch (error) {
      this.child = undefined;
      if (hasSavepoint && this.isOpen) await session.rollBackTo(level.depth);
      throw error;
    }
    this.child = undefined;
    await session.release(level.depth);
    return result;
  }

  /** Runs the work of this level, which ends with it. */
  async enter<R>(work: () => Promise<R>): Promise<R> {
    try {
      const outer = contexts.getStore();
      return await contexts.run({ ...outer, frame: { level: this, outer: outer?.frame } }, work);
    } finally {
      // A nested transaction that nobody awaited is only half done, so its part is rolled back before the commit.
      const unfinished = this.isOpen ? this.child : undefined;
      this.ended = true;
      if (unfinished) await this.session.rollBackTo(unfinished.depth);
    }
  }
}

/** A caller's turn in a transaction that others use too. */
export interface Turn {
  readonly transaction: unknown;
  isOver: boolean;
}

interface Frame {
  readonly level: Level<Session>;
  readonly outer: Frame | undefined;
}

/** All stores share one AsyncLocalStorage, since each one slows every promise. `frame` is the innermost level. */
const contexts = new AsyncLocalStorage<{ readonly frame?: Frame | undefined; readonly turn?: Turn }>();

/** Returns the innermost level around the calling code, in any store, that passes a test. */
export function findLevel<S extends Session>(test: (level: Level<Session>) => boolean): Level<S> | undefined {
  let frame = contexts.getStore()?.frame;
  while (frame && !test(frame.level)) frame = frame.outer;
  return frame?.level as Level<S> | undefined;
}

/** Counts the levels around the calling code, in all stores. */
export function countLevels(): number {
  let count = 0;
  for (let frame = contexts.getStore()?.frame; frame; frame = frame.outer) count++;
  return count;
}

/** Runs a task as if no store had a transaction open. */
export function outsideLevels<R>(task: () => R): R {
  return contexts.run({ ...contexts.getStore(), frame: undefined }, task);
}

export function currentTurn(): Turn | undefined {
  return contexts.getStore()?.turn;
}

export function during<R>(turn: Turn, task: () => R): R {
  return contexts.run({ ...contexts.getStore(), turn }, task);
}

export function transactionEnded(): TransactionError {
  return new TransactionError(
    'This work outlived its transaction, which has already ended, so none of it was done. ' +
      'Await it inside the transaction, or start it after transaction() has returned.',
  );
}
