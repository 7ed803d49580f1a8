import { type ClientSession, type Db, type IndexDescription, ObjectId } from 'mongodb';
import {
  type IdOf,
  InvalidArgumentError,
  type RepositoryDefinition,
  type Specification,
  type StoreRepository,
  type TransactionOptions,
  TransactionError,
  type UnitOfWork,
  UnsupportedError,
  UntranslatableError,
} from '../../index.js';
import {
  createStoreRepository,
  declaredKeys,
  readPath,
  type Saves,
  type Table,
  type WithStubs,
} from '../index.js';
import { MongoTable } from './mongo-table.js';
import { MongoDatabase, requireSession } from './session/mongo-database.js';
import { uniqueIndexes } from './unique-indexes.js';

/** The options of `MongoStore`. */
export interface MongoStoreOptions {
  /** Gives the application's own session. While that is in a transaction, each call of the store is part of it. */
  readonly current?: (() => ClientSession | null | undefined) | undefined;
}

interface OwnMethods<T> {
  /** The index for each key that `sample` declares, as `createIndexes` takes them. It throws for a key that no index enforces exactly. */
  uniqueIndexes(sample: T): IndexDescription[];
  /** The rule as a filter for your own query, such as `updateMany` or a `$match`. It cannot read other collections. */
  condition(specification: Specification<T>): Record<string, unknown>;
}

/** The repository that `MongoStore` gives, with two methods for your own migrations and queries. */
export interface MongoRepository<T, K = IdOf<T>> extends StoreRepository<T, K>, OwnMethods<T> {}

const BSON_VERSION = Symbol.for('@@mdb.bson.version');

/**
 * A store over a database of the official MongoDB driver. With Mongoose, pass `connection.db`.
 *
 * @example
 * const shop = new MongoStore(client.db('shop')).repository<Order>({ name: 'orders', key: 'id', columns });
 */
export class MongoStore implements UnitOfWork {
  readonly #database: MongoDatabase;

  constructor(db: Db, options: MongoStoreOptions = {}) {
    if (typeof readPath(db, ['databaseName']) !== 'string' || !readPath(db, ['client']))
      throw new InvalidArgumentError(
        "MongoStore got something that is no database of the MongoDB driver. Pass client.db('name'), or with Mongoose connection.db once it has connected.",
      );
    const { current, ...others } = options;
    if (Object.keys(others).length > 0 || (current !== undefined && typeof current !== 'function'))
      throw new InvalidArgumentError(
        "MongoStore's only option is current. Pass a function that gives your session, or leave it out.",
      );
    requireSameDriver(db);
    this.#database = new MongoDatabase(db, current);
  }

  /** `name` is the collection, and `columns` are the fields that the store reads and writes. It keeps any others as they are. */
  repository<T, K = IdOf<T>>(
    definition: RepositoryDefinition<T, K>,
  ): Saves<T, WithStubs<T>> & MongoRepository<T, K> {
    const database = this.#database;
    const ownMethods = (table: Table): OwnMethods<T> => {
      if (!table.scope) database.layouts.add(table.mapping);
      return {
        uniqueIndexes: (sample) =>
          uniqueIndexes(declaredKeys(sample, table.mapping), database.layouts.of(table.mapping)),
        condition(specification) {
          const { row, source, early } = (table.store as MongoTable).match(
            table.whereOf(specification, 'condition'),
          );
          if (source.length === 0 && row.needs.lookups.length === 0) return early;
          throw new UntranslatableError(
            `The rule reads other documents than those of ${table.mapping.name}, which a filter cannot. Get the keys with pick(), and filter by those.`,
          );
        },
      };
    };
    const repository = createStoreRepository(
      (table) => new MongoTable(table, database),
      definition,
      ownMethods,
    );
    return repository;
  }

  /**
   * Runs work in a transaction that reads a snapshot. If another writer gets in its way, the work runs again, as under the
   * driver's `withTransaction`. A nested call that throws after writing ends the whole transaction.
   */
  transaction<R>(work: () => Promise<R>, options?: TransactionOptions): Promise<R> {
    return this.#database.transaction(work, options);
  }

  /**
   * Runs work inside a transaction that you have opened. A conflict is the driver's own error, so that `withTransaction`
   * tries again.
   *
   * @example
   * const mongo = new MongoStore(client.db());
   * await client.withSession((session) => session.withTransaction(() => mongo.join(session, () => users.save(user))));
   */
  async join<R>(session: ClientSession, work: () => Promise<R>): Promise<R> {
    if (!requireSession(session, 'join() got').inTransaction() || typeof work !== 'function')
      throw new InvalidArgumentError(
        'join() needs a session that is in a transaction, and a function that does the work. Call it inside withTransaction().',
      );
    return this.#database.join(session, work);
  }

  /** The session of the current transaction, for your own queries, or `undefined` outside one. Read it for each query. */
  get session(): ClientSession | undefined {
    const level = this.#database.transactions.current;
    if (!level) return this.#database.ofApplication();
    if (!level.isOpen)
      throw new TransactionError(
        'This work outlived its transaction, which has already ended. Await it inside the transaction.',
      );
    level.session.isShared = true;
    level.session.writes++;
    return level.session.client;
  }
}

/** The driver refuses an ObjectId or a decimal that another major version of it has made. */
function requireSameDriver(db: Db): void {
  const versionOf = (id: unknown): unknown => Reflect.get(Object(id) as object, BSON_VERSION);
  const theirs = versionOf(db.client.options.pkFactory.createPk());
  if (theirs !== undefined && theirs !== versionOf(new ObjectId()))
    throw new UnsupportedError(
      'This database comes from another major version of the mongodb package than specwise has found. Install the one that it uses, as `npm ls mongodb` shows.',
    );
}
