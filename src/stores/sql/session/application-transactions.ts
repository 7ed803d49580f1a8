import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { className, isObject, isPlainObject, isPromise } from '../../../rules/expression/objects.js';
import { isAbsent } from '../../../rules/expression/paths.js';
import { Level, type Owner } from '../../levels.js';
import { type Open, Transactions } from '../../transactions.js';
import type { Connection, ConnectionProvider } from './connections.js';
import type { SqlSession } from './sql-session.js';

/** The outermost level of each handle's transaction. The stores of one pool share it, so that they take turns. */
const levels = new WeakMap<object, Level<SqlSession>>();

/** For a store's own transaction, or one given to `join`, the application's transaction inside which it began. */
const beganInside = new WeakMap<SqlSession, unknown>();

/** The transactions of a store that also joins the one that the application has open, which a `current` function gives. */
export class ApplicationTransactions extends Transactions<SqlSession> {
  constructor(
    open: Open<SqlSession>,
    owner: Owner,
    private readonly provider: ConnectionProvider,
    private readonly sources: readonly (() => unknown)[],
    private readonly sessionOn: (connection: Connection) => SqlSession,
  ) {
    super(open, owner);
  }

  /** Of the store's own level and the application's transaction, this is the one that began last. */
  override get current(): Level<SqlSession> | undefined {
    const own = super.current;
    // A save never changes its connection midway.
    if (own?.isOpen && !own.runsUserCode) return own;
    const outer = this.#ofApplication();
    if (!own || !outer) return own ?? outer;
    const { transaction } = outer.session.connection;
    const isInside = own.session.connection.transaction === transaction;
    return isInside || beganInside.get(own.session) === transaction ? own : outer;
  }

  override runIn<R>(open: Open<SqlSession>, work: () => Promise<R>, runsUserCode: boolean): Promise<R> {
    const around = runsUserCode ? this.#ofApplication()?.session.connection.transaction : undefined;
    if (around === undefined) return super.runIn(open, work, runsUserCode);
    const noting: Open<SqlSession> = (run) =>
      open((session) => (beganInside.set(session, around), run(session)), runsUserCode);
    return super.runIn(noting, work, runsUserCode);
  }

  #ofApplication(): Level<SqlSession> | undefined {
    const { provider, owner } = this;
    for (const current of this.sources) {
      const handle = current();
      const transaction = isAbsent(handle) ? undefined : provider.transactionOf(handle);
      if (transaction === undefined || !isObject(handle)) continue;
      const known = levels.get(handle);
      // A handle may be a proxy for whichever transaction is open, or be used for one transaction after another.
      const isSame = known?.session.connection.transaction === transaction && known.owner.id === owner.id;
      if (isSame && !known.session.isAborted) return known;
      const level = new Level(this.sessionOn(provider.connectionOf(handle)), undefined, owner, true);
      levels.set(handle, level);
      return level;
    }
    return undefined;
  }
}

/** Returns the error for a `current` that gave something other than `wanted`. */
export function wrongHandle(handle: unknown, wanted: string): InvalidArgumentError {
  const isInstance = isObject(handle) && !isPlainObject(handle) && !isPromise(handle);
  return new InvalidArgumentError(
    `The store's current() gave ${isInstance ? `an instance of ${className(handle)}` : kindOf(handle)}. ` +
      `It must give ${wanted}, as in current: () => transactionHost.tx, or else undefined.`,
  );
}
