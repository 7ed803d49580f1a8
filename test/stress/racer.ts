// One process of the race. For each message it starts all its callers at once, and reports how each ended.
import { MongoClient } from 'mongodb';
import { MongoStore } from 'specwise/mongodb';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { MongoTable } from '../../src/stores/mongodb/mongo-table.js';
import { SqlStoreTable } from '../../src/stores/sql/sql-store-table.js';
import { SqlDatabase } from '../../src/stores/sql/session/sql-database.js';
import { familyOf } from '../support/databases.js';
import { rigOf, type Way } from './ways.js';
import { claimOf, type Contest, CONTESTS, type Edit, EDITS } from './contests.js';

const { url, schema, poolSize, callers, first, way } = JSON.parse(process.argv[2]!);
const { orm, through, lockTable, locks = true }: Way = way;
const client = url.startsWith('mongodb') ? new MongoClient(url, { maxPoolSize: poolSize }) : undefined;
const { db, dialect } = connect(client ? ':memory:' : url, { poolSize });
const store = client ? new MongoStore(client.db(schema)) : new SqlStore(db, dialect, { lockTable });

// SQLite's lock is the transaction itself.
const transactions = locks || client !== undefined || dialect !== 'sqlite';
if (!locks) MongoTable.prototype.lock = () => Promise.resolve();
if (!locks) SqlDatabase.prototype.lock = () => Promise.resolve();
if (!locks) SqlDatabase.prototype.tryLock = () => Promise.resolve(true);
if (!transactions) SqlStoreTable.prototype.transaction = (work) => work();

const opening =
  orm &&
  rigOf(orm).then(async ({ open, Claim }) => {
    const rig = await open({ dialect, url, schema, poolSize });
    const own = rig.store({ lockTable });
    return { rig, Claim, own: through === 'guard' ? own.guard() : own };
  });

async function save(contest: Contest, round: number, caller: number) {
  const { rig, Claim, own = store } = (await opening) ?? {};
  const { uniqueness } = CONTESTS[contest];
  const claims = rig ? rig.repository(own, 'claim', { uniqueness }) : store.repository(CONTESTS[contest]);
  const claim = claimOf(round, caller);
  // An earlier read would fix the snapshot of a transaction at REPEATABLE READ.
  const readThenSave = () => claims.count().then(() => claims.save(claim));
  if (client && through === 'join')
    return client.withSession((session) =>
      session.withTransaction(() => own.join(session, readThenSave), { readConcern: { level: 'snapshot' } }),
    );
  if (through === 'join')
    return rig!.transaction('READ COMMITTED', (handle) => own.join(handle, readThenSave));
  if (through === 'guard') {
    Claim.rule = uniqueness;
    const plainly = (manager: any) => manager.save(Object.assign(new Claim(), claim));
    return familyOf(dialect) === 'mariadb'
      ? rig!.transaction('READ COMMITTED', plainly)
      : plainly(own.connection);
  }
  // A cluster refuses a transaction at its commit, and only the caller can repeat that.
  const options = { retries: lockTable ? 50 : 0 };
  return transactions && (caller + round) % 2 === 0
    ? own.transaction(readThenSave, options)
    : claims.save(claim);
}

function attempt(contest: Contest, round: number, caller: number) {
  return save(contest, round, caller).then(
    () => 'saved',
    (error: any) => (error.name === 'UniquenessError' ? 'refused' : String(error)),
  );
}

async function change(edit: Edit, loaded: any, field: string) {
  const pairs = store.repository<any>(EDITS[edit].definition);
  const loadAndSave = async () => pairs.save({ ...(await pairs.findByKey(loaded.id)), [field]: 1 });
  try {
    if (edit === 'two edits that load again') await store.transaction(loadAndSave, { retries: 3 });
    else await pairs.save({ ...loaded, [field]: 1 });
    return 'saved';
  } catch (error: any) {
    return error.name === 'ConcurrencyError' ? 'stale' : String(error);
  }
}

process.on('message', ({ contest, round, loaded, field }: any) => {
  if (loaded) {
    void change(contest, loaded, field).then((outcome) => process.send!(outcome));
    return;
  }
  const outcomes = Array.from({ length: callers }, (_, n) => attempt(contest, round, Number(first) + n));
  void Promise.all(outcomes).then((all) => process.send!(all));
});
process.on(
  'disconnect',
  () => void Promise.all([db.destroy(), client?.close(), opening?.then(({ rig }) => rig.close())]),
);
void Promise.resolve(opening).then(() => process.send!('ready'));
