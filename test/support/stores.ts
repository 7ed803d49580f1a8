import type { Kysely } from 'kysely';
import type { IdOf, RepositoryDefinition } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { type DialectName, type SqlRepository, SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { DIALECTS, familyOf, run, scratchDatabase } from './databases.js';
import type { scratchMongo } from './mongodb.js';
import { tablesOf, type TypeOverrides } from './tables.js';

type StoreName = DialectName | 'memory' | 'mongodb';

/** A store for the tests of one `describe`. Its fields are set once those run. */
export class Fixture {
  store!: SqlStore<any>;
  db!: Kysely<any>;
  url!: string;
  schema!: string;
  /** The statements since the test began. */
  statements: { sql: string; parameters: readonly unknown[] }[] = [];
  mongo!: ReturnType<typeof scratchMongo>;
  readonly #extra: Kysely<any>[] = [];

  constructor(
    readonly name: StoreName,
    readonly embeds = false,
  ) {
    beforeEach(() => {
      this.statements = [];
      if (name === 'memory') this.store = new MemoryStore() as any;
    });
    if (name === 'mongodb') {
      // The driver takes long to load, and most files never need it.
      beforeAll(async () => void (this.mongo = (await import('./mongodb.js')).scratchMongo()));
      beforeEach(() => void (this.store = this.mongo.newStore(embeds) as any));
      afterAll(() => this.mongo.drop());
    }
    if (name === 'memory' || name === 'mongodb') return;
    let scratch: Awaited<ReturnType<typeof scratchDatabase>> | undefined;
    beforeAll(async () => {
      scratch = await scratchDatabase(name);
      ({ url: this.url, schema: this.schema } = scratch);
      this.db = connect(this.url, { log: ({ query }) => void this.statements.push(query) }).db;
      this.store = new SqlStore(this.db, name);
    });
    afterEach(() => Promise.all(this.#extra.splice(0).map((db) => db.destroy())));
    afterAll(async () => {
      if (!scratch) return;
      await this.db.destroy();
      await scratch.drop();
    });
  }

  get isSql() {
    return this.name !== 'memory' && this.name !== 'mongodb';
  }

  get dialect() {
    return this.name as DialectName;
  }

  get family() {
    return familyOf(this.dialect);
  }

  /** A repository over new, empty tables. */
  async repository<T, K = IdOf<T>>(
    definition: RepositoryDefinition<T, K>,
    types?: TypeOverrides,
  ): Promise<SqlRepository<T, K>> {
    if (this.name === 'mongodb') await this.mongo.empty(definition);
    for (const { table, create } of this.isSql ? tablesOf(this.dialect, definition, types) : []) {
      await this.sql(`drop table if exists ${table}`);
      await this.sql(create);
    }
    return this.store.repository(definition);
  }

  /** Creates the indexes that an entity declares. Only SQL has one for every key. */
  async index<T>(repository: SqlRepository<T, any>, sample: T) {
    if (this.isSql) for (const statement of repository.uniqueIndexes(sample)) await this.sql(statement);
  }

  /** Runs SQL outside the library and outside any transaction. */
  sql(text: string, parameters?: readonly unknown[]) {
    return run(this.db, text, parameters);
  }

  /** Another pool on the same database, closed after the test. */
  another(poolSize = 10) {
    const { db } = connect<any>(this.url, { poolSize });
    this.#extra.push(db);
    return { db, store: new SqlStore(db, this.dialect) };
  }
}

function on(names: readonly StoreName[], body: (fixture: Fixture) => void) {
  for (const name of names) {
    const available =
      name === 'mongodb' ? process.env.MONGODB_URL : name === 'memory' || DIALECTS.includes(name);
    (available ? describe : describe.skip)(`on ${name}`, () => body(new Fixture(name)));
  }
}

export const onEveryStore = (body: (fixture: Fixture) => void) =>
  on(['memory', 'sqlite', 'postgres', 'mariadb', 'mysql', 'mongodb'], body);
/** This also runs with every owned list embedded in its document. */
export function onEveryLayout(body: (fixture: Fixture) => void) {
  onEveryStore(body);
  (process.env.MONGODB_URL ? describe : describe.skip)('on mongodb with embedded lists', () =>
    body(new Fixture('mongodb', true)),
  );
}
export const onEveryDatabase = (body: (fixture: Fixture) => void) =>
  on(['sqlite', 'postgres', 'mariadb', 'mysql'], body);
export const onEveryServer = (body: (fixture: Fixture) => void) => on(['postgres', 'mariadb', 'mysql'], body);
export const onMysqlAndMariadb = (body: (fixture: Fixture) => void) => on(['mariadb', 'mysql'], body);
export const onOnly = (name: StoreName, body: (fixture: Fixture) => void) => on([name], body);

/** The error that a promise rejects with. */
export function failure(promise: Promise<unknown>): Promise<any> {
  return promise.then(
    () => Promise.reject(new Error('Expected a rejection, but the promise resolved.')),
    (error: unknown) => error,
  );
}

/** A promise that a test resolves when it chooses. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
