// One process of the race. For each message it starts all its callers at once, and reports how each ended.
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { SqlAdapter } from '../../src/sql/sql-adapter.js';
import { claimOf, type Contest, CONTESTS, type Edit, EDITS } from './contests.js';

const { url, poolSize, callers, first, locks } = JSON.parse(process.argv[2]!);
const { db, dialect } = connect(url, { poolSize });
const store = new SqlStore(db, dialect);

// SQLite's lock is the transaction itself.
const transactions = locks || dialect !== 'sqlite';
if (!locks) SqlAdapter.prototype.lock = () => Promise.resolve();
if (!locks) SqlAdapter.prototype.tryLock = () => Promise.resolve(true);
if (!transactions) SqlAdapter.prototype.transaction = (work) => work();

async function attempt(contest: Contest, round: number, caller: number) {
  const claims = store.repository(CONTESTS[contest]);
  const save = () => claims.save(claimOf(round, caller));
  // An earlier read would fix the snapshot of a transaction at REPEATABLE READ.
  const readThenSave = () => store.transaction(() => claims.count().then(save));
  try {
    await (transactions && (caller + round) % 2 === 0 ? readThenSave() : save());
    return 'saved';
  } catch (error: any) {
    return error.name === 'UniquenessError' ? 'refused' : String(error);
  }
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
process.on('disconnect', () => void db.destroy());
process.send!('ready');
