// Prints 0.1.0.json. It was run in a checkout of that release, with both servers on:
// npx tsx test/release/record.ts > test/release/0.1.0.json
import { serialize } from 'specwise';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { DIALECTS, run, scratchDatabase } from '../support/databases.js';
import { tablesOf } from '../support/tables.js';
import { cursors, exportedNames, indexNames, lockNames } from './made.js';
import { CANDIDATES, FINE, ITEMS, KEYS, LOCKED, ORDERINGS, ROWS, RULES } from './samples.js';

const SERVER_LOCKS = {
  postgres: /pg_advisory_xact_lock\(.*? as integer\), (-?\d+)\)/g,
  mariadb: /get_lock\('specwise:\w+:([0-9a-f]{16})'/g,
};

async function main() {
  const made: any = {
    exports: exportedNames(),
    rules: RULES.map(([name, rule]) => ({
      name,
      document: serialize(rule),
      matches: rule.filter(CANDIDATES).map(({ id }) => id),
    })),
    fineCursors: {},
    indexes: {},
    locks: {},
  };
  for (const [name, key] of KEYS) made.locks[name] = { adapter: await lockNames(key) };
  for (const dialect of DIALECTS.filter((name) => name !== 'mysql')) {
    const { url, drop } = await scratchDatabase(dialect);
    let statements = '';
    const { db } = connect(url, { log: ({ query }) => void (statements += query.sql) });
    const store = new SqlStore(db, dialect);
    await run(db, tablesOf(dialect, ITEMS)[0]!.create);
    await run(db, tablesOf(dialect, FINE.definition, FINE.types)[0]!.create);
    await run(db, FINE.insert(dialect));
    const fine = store.repository<any>(FINE.definition);
    made.fineCursors[dialect] = [await cursors(fine, { at: 'asc' }), await cursors(fine, { price: 'desc' })];
    made.indexes[dialect] = indexNames(store);
    if (dialect === 'sqlite') {
      const items = store.repository(ITEMS);
      await items.saveAll(ROWS);
      made.cursors = await Promise.all(ORDERINGS.map((orderBy) => cursors(items, orderBy)));
    } else {
      for (const [name, uniqueness] of KEYS) {
        statements = '';
        const items = store.repository({ ...ITEMS, uniqueness });
        await items.remove(await items.save({ ...LOCKED, id: 1 }));
        made.locks[name][dialect] = Array.from(statements.matchAll(SERVER_LOCKS[dialect]), ([, id]) => id);
      }
    }
    await db.destroy();
    await drop();
  }
  console.log(JSON.stringify(made));
}

void main();
