import type { Kysely } from 'kysely';
import { everything } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { type DialectName, SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { DIALECTS, run, scratchDatabase } from './databases.js';
import { MONGODB_URL, scratchMongo } from './mongodb.js';

/** Opens one store of each kind for the tests of a file, with memory first. MongoDB comes with and without embedded lists. */
export function everyStore(createTables: (db: Kysely<any>, dialect: DialectName) => Promise<void>) {
  const stores: [name: string, store: Pick<MemoryStore, 'repository'>][] = [['memory', new MemoryStore()]];
  const cleanUps: (() => Promise<unknown>)[] = [];
  beforeAll(async () => {
    for (const dialect of DIALECTS) {
      const scratch = await scratchDatabase(dialect);
      const { db } = connect(scratch.url);
      cleanUps.push(() => db.destroy().then(scratch.drop));
      await createTables(db, dialect);
      stores.push([dialect, new SqlStore(db, dialect)]);
    }
    for (const name of MONGODB_URL ? ['mongodb', 'mongodb with embedded lists'] : []) {
      const { newStore, drop } = scratchMongo();
      cleanUps.push(drop);
      stores.push([name, newStore(name !== 'mongodb')]);
    }
  });
  afterAll(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));

  /** Replaces the rows of each definition in every store. */
  async function fill(tables: [definition: any, rows: unknown[]][]) {
    for (const [name, store] of stores) {
      for (const [definition, rows] of tables) {
        await store.repository(definition).removeWhere(everything());
        await store.repository(definition).saveAll(rows);
      }
      if (name !== 'postgres') continue;
      const { connection } = store as SqlStore;
      for (const { name: table } of await run(
        connection,
        'select tablename as name from pg_tables where schemaname = current_schema',
      ))
        await run(connection, `analyze ${table}`);
    }
  }
  return { stores, fill };
}
