// Usage: npm run example:chinook -- <path to ChinookData.json> [database URL ...]
// It always runs in memory and on SQLite. In each further database it creates chinook_* tables, and drops them.
import { sql } from 'kysely';
import { UniquenessError } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { SqlStore } from 'specwise/sql';
import { connect } from '../connect.js';
import * as model from './model.js';
import { INVOICE_QUESTIONS, KEYS, TRACK_QUESTIONS } from './questions.js';
import { type Chinook, readChinook } from './read.js';

const DATETIME = { sqlite: 'text', postgres: 'timestamp', mariadb: 'datetime' };

async function answersOf(store: MemoryStore | SqlStore, data: Chinook): Promise<number[]> {
  const [tracks, invoices] = [store.repository(model.tracks), store.repository(model.invoices)];
  await store.repository(model.artists).saveAll(data.artists);
  await store.repository(model.genres).saveAll(data.genres);
  await store.repository(model.albums).saveAll(data.albums);
  await store.repository(model.customers).saveAll(data.customers);
  await tracks.saveAll(data.tracks);
  await invoices.saveAll(data.invoices);

  const answers: number[] = [];
  for (const [index, [, uniqueness]] of KEYS.entries()) {
    const definition = { ...model.tracks, name: `chinook_unique_${index}`, uniqueness };
    const [sample] = data.tracks;
    if (store instanceof SqlStore && sample) {
      for (const statement of store.repository(definition).uniqueIndexes(sample)) {
        await sql.raw(statement).execute(store.connection);
      }
    }
    const distinct = store.repository(definition);
    let refused = 0;
    for (const track of data.tracks) {
      await distinct.save(track).catch((error: unknown) => {
        if (!(error instanceof UniquenessError)) throw error;
        refused++;
      });
    }
    answers.push(refused);
  }
  for (const [, rule] of TRACK_QUESTIONS) answers.push(await tracks.count(rule));
  for (const [, rule] of INVOICE_QUESTIONS) answers.push(await invoices.count(rule));
  return answers;
}

async function answersAt(url: string, data: Chinook): Promise<[string, number[]]> {
  const { db, dialect } = connect(url);
  const created: string[] = [];
  try {
    for (const [table, columns] of Object.entries(model.tables(DATETIME[dialect]))) {
      await sql.raw(`create table ${table} (id integer primary key, ${columns})`).execute(db);
      created.push(table);
    }
    return [dialect, await answersOf(new SqlStore(db, dialect), data)];
  } finally {
    for (const table of created) await db.schema.dropTable(table).execute();
    await db.destroy();
  }
}

async function main([path, ...urls]: string[]): Promise<void> {
  if (!path)
    throw new Error('Usage: npm run example:chinook -- <path to ChinookData.json> [database URL ...]');
  const data = readChinook(path);
  const columns: [string, number[]][] = [['memory', await answersOf(new MemoryStore(), data)]];
  for (const url of [':memory:', ...urls]) columns.push(await answersAt(url, data));

  const line = (label: string, cells: unknown[]): string =>
    label.padEnd(48) + cells.map((cell) => String(cell).padStart(10)).join('');
  console.log(
    line(
      `${data.tracks.length} tracks`,
      columns.map(([name]) => name),
    ),
  );
  [...KEYS, ...TRACK_QUESTIONS, ...INVOICE_QUESTIONS].forEach(([question], row) => {
    console.log(
      line(
        question,
        columns.map(([, answers]) => answers[row]),
      ),
    );
  });
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
