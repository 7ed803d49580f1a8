// The databases that a race runs in.
import { setTimeout } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import type { MemoryStore } from 'specwise/memory';
import { MongoStore } from 'specwise/mongodb';
import { type DialectName, SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { run, scratchDatabase } from '../support/databases.js';
import { MONGODB_URL, scratchMongo } from '../support/mongodb.js';
import { createTables } from '../support/rigs/rig.js';
import { tablesOf } from '../support/tables.js';
import {
  CLAIM_TYPES,
  claimOf,
  type Contest,
  MONGO_CONTESTS,
  ORM_CONTESTS,
  SQL_CONTESTS,
} from './contests.js';
import type { Way } from './ways.js';

export interface Arena {
  /** The racers take these in turn. */
  urls: readonly string[];
  schema: string;
  contests: readonly Contest[];
  /** Makes a definition's table anew, and returns the judge's repository. */
  create(definition: any, hasIndex: boolean): Promise<ReturnType<MemoryStore['repository']>>;
  stepDown?(): Promise<unknown>;
  close(): Promise<unknown>;
}

/** `urls` are the nodes of one database, in place of a scratch one. The first is the judge's. */
export async function sqlArena(dialect: DialectName, way: Way, urls?: readonly string[]): Promise<Arena> {
  const { url, schema, drop } = urls
    ? { url: urls[0]!, schema: 'public', drop: () => undefined }
    : await scratchDatabase(dialect);
  const { db } = connect(url, { poolSize: 1 });
  const store = new SqlStore(db, dialect, { lockTable: way.lockTable });
  for (const statement of way.lockTable ? store.lockTableStatements() : []) await run(db, statement);
  // The judge waits for what other nodes have committed.
  if (urls && dialect === 'mariadb') await run(db, 'set wsrep_sync_wait = 1');
  return {
    urls: urls ?? [url],
    schema,
    contests: way.orm ? ORM_CONTESTS : SQL_CONTESTS,
    async create(definition, hasIndex) {
      const ofOrm = { name: 'claims', columns: { id: 'integer', round: 'integer', code: 'text' } };
      const repository = store.repository<any>({ ...definition, ...(way.orm && ofOrm) });
      const { table, create } = tablesOf(dialect, definition, CLAIM_TYPES)[0]!;
      const rounding = `create trigger ${definition.name}_rounding after insert on ${table}
        begin update ${table} set amount = round(amount, 2) where id = new.id; end`;
      const own = [
        `drop table if exists ${table}`,
        create,
        ...(dialect === 'sqlite' && definition.columns.amount ? [rounding] : []),
      ];
      if (way.orm) await createTables(db, dialect, 'claims');
      for (const statement of [
        ...(way.orm ? [] : own),
        ...(hasIndex ? repository.uniqueIndexes(claimOf(0, 0)) : []),
      ])
        await run(db, statement);
      // Other nodes apply that a moment later.
      if (urls) await setTimeout(500);
      return repository as any;
    },
    close: () => db.destroy().then(drop),
  };
}

/** On a cluster each collection is spread over the shards. `isKilling` shortens the server's wait for a client that is gone. */
export async function mongoArena(isKilling: boolean): Promise<Arena> {
  const { client, db, drop } = scratchMongo();
  const admin = client.db('admin');
  const isSharded = (await admin.command({ hello: 1 })).msg === 'isdbgrid';
  async function limitTransactionsTo(seconds: number) {
    const shards = isSharded ? (await admin.command({ listShards: 1 })).shards : [];
    for (const url of isSharded
      ? shards.map(({ host }: any) => `mongodb://${host.split('/')[1]}`)
      : [MONGODB_URL]) {
      const own = new MongoClient(url);
      await own
        .db('admin')
        .command({ setParameter: 1, transactionLifetimeLimitSeconds: seconds })
        .finally(() => own.close());
    }
  }
  if (isKilling) await limitTransactionsTo(2);
  return {
    urls: [MONGODB_URL!],
    schema: db.databaseName,
    contests: MONGO_CONTESTS,
    async create(definition, hasIndex) {
      const repository = new MongoStore(db).repository<any>(definition);
      const collection = await db.createCollection(definition.name);
      // A unique index must start with the shard key.
      const key = hasIndex ? { round: 1 } : { _id: 'hashed' };
      if (isSharded) await admin.command({ shardCollection: collection.namespace, key });
      if (hasIndex) await collection.createIndexes(repository.uniqueIndexes(claimOf(0, 0)));
      return repository as any;
    },
    stepDown: () => admin.command({ replSetStepDown: 2, secondaryCatchUpPeriodSecs: 1, force: true }),
    close: async () => {
      if (isKilling) await limitTransactionsTo(60);
      await drop();
    },
  };
}
