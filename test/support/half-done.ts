// Stops in the middle of a transaction that holds rows and locks, and waits to be killed.
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { CODES } from './codes.js';

const { db, dialect } = connect(process.argv[2]!);
const store = new SqlStore(db, dialect);
const codes = store.repository(CODES);

void store.transaction(async () => {
  await codes.save({ id: 1, code: 'changed' });
  await codes.saveAll(['a', 'b', 'c', 'd', 'e'].map((code) => ({ code })));
  process.send!('half done');
  await new Promise((resolve) => process.on('disconnect', resolve));
});
