// Prints made.json. It was run in a checkout of release 0.2.0, with both servers on:
// npx tsx test/release/0.2.0/record.ts > test/release/0.2.0/made.json
import { serialize } from 'specwise';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../../docs/examples/connect.js';
import { DIALECTS, run, scratchDatabase } from '../../support/databases.js';
import { tablesOf } from '../../support/tables.js';
import { cursors, exportedNames } from '../made.js';
import { indexNames, KEYS, lockRows, ORDERINGS, PAYMENTS, ROWS, RULES } from './samples.js';

async function main() {
  const made: any = {
    exports: exportedNames(),
    rules: RULES.map(([name, rule]) => ({
      name,
      document: serialize(rule),
      expression: rule.expression,
      matches: rule.filter(ROWS).map(({ id }) => id),
    })),
    indexes: {},
    lockTable: {},
  };
  for (const dialect of DIALECTS) {
    const { url, drop } = await scratchDatabase(dialect);
    const { db } = connect(url);
    const store = new SqlStore(db, dialect, { lockTable: 'specwise_locks' });
    const statements = store.lockTableStatements();
    for (const statement of [...statements, tablesOf(dialect, PAYMENTS)[0]!.create]) await run(db, statement);
    const rows: any = {};
    for (const [name, key] of KEYS) rows[name] = await lockRows(store, (text) => run(db, text), key);
    made.lockTable[dialect] = { statements, rows };
    made.indexes[dialect] = indexNames(store);
    if (dialect === 'sqlite') {
      const payments = store.repository(PAYMENTS);
      await payments.saveAll(ROWS);
      made.cursors = await Promise.all(ORDERINGS.map((orderBy) => cursors(payments, orderBy)));
    }
    await db.destroy();
    await drop();
  }
  console.log(JSON.stringify(made));
}

void main();
