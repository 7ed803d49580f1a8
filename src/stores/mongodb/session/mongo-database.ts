import type { ClientSession, Collection, Db } from 'mongodb';
import {
  ConcurrencyError,
  InvalidArgumentError,
  TransactionError,
  UnsupportedError,
} from '../../../index.js';
import { DuplicateKeyError, type Fields, pause, readPath, Transactions } from '../../index.js';
import { Layouts } from '../documents/layout.js';
import { sendEdits } from '../writing/send.js';
import { conflict, hasExpired, hasLabel, isTransient, needsReplicaSet, translateError } from './errors.js';
import { MongoSession } from './mongo-session.js';

export type Topology = 'standalone' | 'replicaSet' | 'sharded';

/** The options of a call to the driver. They put it in the current transaction, if there is one. */
export interface CallOptions {
  readonly session?: ClientSession;
  readonly readPreference?: 'primary';
}

type Run<R> = (session: MongoSession) => Promise<R>;

const WIRE_VERSION_OF_8 = 25;
/** For this many milliseconds a transaction that has lost a conflict is run again, as the driver's `withTransaction` does. */
const PATIENCE = 120_000;

const topologies = new WeakMap<object, Topology>();
/** The stores on one client take part in each other's transactions. */
const owners = new WeakMap<object, { id: object }>();
/** A session takes one command at a time, so the calls in a user's transaction wait for each other. */
const turns = new WeakMap<ClientSession, Promise<unknown>>();

/** Runs the commands and transactions of one store. */
export class MongoDatabase {
  readonly transactions: Transactions<MongoSession>;
  readonly layouts = new Layouts();
  /** An unacknowledged write could not report a duplicate. */
  readonly writeConcern: { writeConcern?: { w: 1 } };
  readonly #collections = new Map<string, Collection<Fields>>();

  constructor(
    readonly db: Db,
    private readonly current: (() => unknown) | undefined,
  ) {
    const owner = owners.get(db.client) ?? { id: {} };
    owners.set(db.client, owner);
    this.transactions = new Transactions((run, runsUserCode) => this.#open(run, runsUserCode), owner);
    this.writeConcern = db.writeConcern?.w === 0 ? { writeConcern: { w: 1 } } : {};
  }

  collection(name: string): Collection<Fields> {
    const collection = this.#collections.get(name) ?? this.db.collection<Fields>(name);
    this.#collections.set(name, collection);
    return collection;
  }

  /** It is known once a call has begun. */
  get topology(): Topology | undefined {
    return topologies.get(this.db.client);
  }

  async #meetServer(): Promise<Topology> {
    const { maxWireVersion, setName, msg } = await this.db.command({ hello: 1 });
    if (Number(maxWireVersion) < WIRE_VERSION_OF_8)
      throw new UnsupportedError(
        'The MongoDB server is too old, and could answer a rule wrongly. Use MongoDB 8.0 or later.',
      );
    const unsharded = setName === undefined ? 'standalone' : 'replicaSet';
    const topology = msg === 'isdbgrid' ? 'sharded' : unsharded;
    topologies.set(this.db.client, topology);
    return topology;
  }

  /** The session of the save or transaction that the calling code is in. */
  get session(): MongoSession | undefined {
    return this.transactions.current?.session;
  }

  /** Sends commands, in the current transaction if there is one. `explain` may replace a write's error. */
  async send<R>(
    task: (options: CallOptions) => Promise<R>,
    explain?: (error: unknown) => unknown,
  ): Promise<R> {
    if (!this.topology) await this.#meetServer();
    const level = this.transactions.current;
    const outer = this.ofApplication();
    if (outer) return this.#inTurn(outer, () => this.send(task, explain));
    const run = async (session?: MongoSession): Promise<R> => {
      session?.requireOpen();
      try {
        return await task(session?.client ? { session: session.client, readPreference: 'primary' } : {});
      } catch (error) {
        const own = translateError(explain?.(error) ?? error, explain !== undefined);
        throw session ? session.fail(own) : own;
      }
    };
    return level ? level.use(run) : run();
  }

  /** Runs a save or a removal. */
  runWrite<R>(work: () => Promise<R>): Promise<R> {
    const outer = this.ofApplication();
    if (outer) return this.#inTurn(outer, () => this.runWrite(work));
    const { session } = this;
    return this.transactions.run(
      session ? () => work().catch((error: unknown) => Promise.reject(noted(session, error))) : work,
    );
  }

  /** Runs the user's work in a transaction, or as a step of the current one. */
  async transaction<R>(
    work: () => Promise<R>,
    options: Parameters<Transactions<MongoSession>['transaction']>[1],
  ): Promise<R> {
    const outer = this.ofApplication();
    if (outer) return this.join(outer, () => this.transaction(work, options));
    const { session } = this;
    if (!session || typeof work !== 'function') return this.transactions.transaction(work, options);
    return this.transactions.transaction(async () => {
      if (session.isShared) session.writes++;
      return work().catch((error: unknown) => Promise.reject(noted(session, error)));
    }, options);
  }

  async join<R>(client: ClientSession, work: () => Promise<R>): Promise<R> {
    if (this.transactions.current?.isOpen && this.session?.client === client)
      return this.transactions.run(work, true);
    if (!this.topology) await this.#meetServer();
    if (this.topology === 'standalone') throw needsReplicaSet('join() needs');
    const open = async <Result>(run: Run<Result>): Promise<Result> => {
      const session = new MongoSession(this.db, client, true);
      session.savepoint(0);
      try {
        const result = await run(session);
        session.requireOpen();
        return result;
      } catch (error) {
        await session.rollBackTo(0);
        throw error;
      }
    };
    return this.transactions.runIn(open, work, true);
  }

  /** Returns the session that `current` gives, if that is in a transaction which the calling code has not joined yet. */
  ofApplication(): ClientSession | undefined {
    const given = this.current?.() ?? undefined;
    if (given === undefined) return undefined;
    const client = requireSession(given, "The store's current() gave");
    const level = this.transactions.current;
    return client.inTransaction() &&
      (!level || (level.runsUserCode && !level.session.isJoined && level.session.client !== client))
      ? client
      : undefined;
  }

  #inTurn<R>(client: ClientSession, task: () => Promise<R>): Promise<R> {
    const result = (turns.get(client) ?? Promise.resolve()).then(() => {
      if (client.inTransaction()) return this.join(client, task);
      throw new TransactionError(
        'This work outlived its transaction, which has already ended, so none of it was done. Await it inside the transaction.',
      );
    });
    turns.set(
      client,
      result.catch(() => undefined),
    );
    return result;
  }

  async #open<R>(run: Run<R>, runsUserCode: boolean): Promise<R> {
    const isStandalone = (this.topology ?? (await this.#meetServer())) === 'standalone';
    if (isStandalone && runsUserCode) throw needsReplicaSet('transaction() needs');
    if (isStandalone) return this.#withoutTransaction(run);
    const client = this.db.client.startSession();
    try {
      for (let [tries, waited] = [1, 0]; ; tries++) {
        const session = new MongoSession(this.db, client);
        const started = Date.now();
        try {
          return await this.#attempt(session, client, run);
        } catch (error) {
          // The work may have caught the conflict, and thrown an error of its own for it.
          const mayPass = isTransient(session.failure) || hasExpired(session.failure);
          if (!mayPass || waited > PATIENCE) throw error;
        }
        const wait = Math.random() * Math.min(2 ** (tries + 1), 200);
        waited += wait + Math.max(Date.now() - started, 0);
        await pause(wait);
      }
    } finally {
      await client.endSession();
    }
  }

  /** At any lower read concern, a sharded cluster could show a check an older state than its lock has passed. */
  async #attempt<R>(session: MongoSession, client: ClientSession, run: Run<R>): Promise<R> {
    const { w = 'majority', ...others } = this.db.writeConcern ?? {};
    client.startTransaction({
      readConcern: { level: 'snapshot' },
      readPreference: 'primary',
      writeConcern: { ...others, w: w || 1 },
    });
    try {
      const result = await run(session);
      session.requireOpen();
      await commit(client).catch((error: unknown) => Promise.reject(session.fail(error) as Error));
      return result;
    } finally {
      if (client.inTransaction()) await client.abortTransaction();
    }
  }

  /** The one change of a save is sent last, and only if the document is still as the save read it. */
  async #withoutTransaction<R>(run: Run<R>): Promise<R> {
    let refusal: DuplicateKeyError | undefined;
    for (let tries = 1; ; tries++) {
      const session = Object.assign(new MongoSession(this.db, undefined), { refusal });
      const result = await run(session);
      try {
        await sendEdits(this, session);
        return result;
      } catch (error) {
        if (error instanceof DuplicateKeyError) refusal = error;
        else if (!(error instanceof ConcurrencyError)) throw error;
        if (tries === 50) throw conflict(error);
      }
      await pause(Math.random() * Math.min(2 ** tries, 100));
    }
  }
}

/** Keeps an error as the cause, in case undoing its step ends the transaction. */
function noted(session: MongoSession, error: unknown): Error {
  if (!session.isAborted) session.failure = error;
  return error as Error;
}

/** A commit whose outcome is unknown, as during an election, may be sent again. */
async function commit(client: ClientSession): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      await client.commitTransaction();
      return;
    } catch (error) {
      if (!hasLabel(error, 'UnknownTransactionCommitResult') || tries === 20) throw error;
    }
    await pause(50 * tries);
  }
}

export function requireSession(given: unknown, source: string): ClientSession {
  if (typeof readPath(given, ['inTransaction']) === 'function') return given as ClientSession;
  throw new InvalidArgumentError(
    `${source} something that is no session. It must be one from startSession() or withSession().`,
  );
}
