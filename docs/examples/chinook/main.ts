// Usage: npm run example:chinook -- <path to ChinookData.json> [database URL ...]
// It always runs in memory and on SQLite. In each further database it creates chinook_* tables or collections, and drops them.
import { isDeepStrictEqual } from 'node:util';
import { sql } from 'kysely';
import { MongoClient } from 'mongodb';
import { everything, type RepositoryDefinition, type Specification, UniquenessError } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { MongoStore } from 'specwise/mongodb';
import { SqlStore } from 'specwise/sql';
import { connect } from '../connect.js';
import type { Track } from './entities.js';
import * as model from './model.js';
import {
  BY_MOST_LINES,
  EMPLOYEE_QUESTIONS,
  INVOICE_QUESTIONS,
  KEYS,
  PLAYLIST_QUESTIONS,
  TRACK_QUESTIONS,
} from './questions.js';
import { type Chinook, readChinook } from './read.js';
import { tables } from './tables.js';

type Store = MemoryStore | SqlStore | MongoStore;
type Answers = Map<string, number>;

const DATETIME = { sqlite: 'text', postgres: 'timestamp', mariadb: 'datetime', mysql: 'datetime' };
const ROOTS = [
  'artists',
  'genres',
  'mediaTypes',
  'albums',
  'tracks',
  'playlists',
  'employees',
  'customers',
  'invoices',
] as const;

async function refusedUnder(
  store: Store,
  definition: RepositoryDefinition<Track>,
  tracks: Track[],
): Promise<number> {
  if (store instanceof SqlStore && tracks[0])
    for (const statement of store.repository(definition).uniqueIndexes(tracks[0]))
      await sql.raw(statement).execute(store.connection);
  const distinct = store.repository(definition);
  let refused = 0;
  for (const track of tracks) {
    await distinct.save(track).catch((error: unknown) => {
      if (!(error instanceof UniquenessError)) throw error;
      refused++;
    });
  }
  return refused;
}

/** `writes` counts the statements that have changed a table. */
async function answersOf(store: Store, data: Chinook, writes = () => 0): Promise<Answers> {
  const answers: Answers = new Map();
  for (const name of ROOTS)
    await store.repository(model[name] as RepositoryDefinition<object>).saveAll(data[name]);

  const repositories = Object.values(model).map((definition) =>
    store.repository(definition as RepositoryDefinition<object>),
  );
  const loadAll = (): Promise<object[][]> => Promise.all(repositories.map((repository) => repository.find()));
  const [loaded, writesBefore] = [await loadAll(), writes()];
  for (const [at, repository] of repositories.entries()) await repository.saveAll(loaded[at] ?? []);
  const changed = (await loadAll()).filter((rows, at) => !isDeepStrictEqual(rows, loaded[at]));
  answers.set('Rows in the 11 tables', loaded.flat().length);
  answers.set('Changes from saving every row again', changed.length + writes() - writesBefore);

  for (const [index, [question, uniqueness]] of KEYS.entries())
    answers.set(
      question,
      await refusedUnder(
        store,
        { ...model.tracks, name: `chinook_unique_${index}`, uniqueness },
        data.tracks,
      ),
    );
  const ask = async <T>(
    definition: RepositoryDefinition<T>,
    questions: [string, Specification<T>][],
  ): Promise<void> => {
    for (const [question, rule] of questions)
      answers.set(question, await store.repository(definition).count(rule));
  };
  await ask(model.tracks, TRACK_QUESTIONS);
  await ask(model.invoices, INVOICE_QUESTIONS);
  await ask(model.playlists, PLAYLIST_QUESTIONS);
  await ask(model.employees, EMPLOYEE_QUESTIONS);
  const [hundredth] = await store
    .repository(model.invoices)
    .pick(everything(), ['id'], { orderBy: BY_MOST_LINES, offset: 99, limit: 1 });
  return answers.set('The 100th invoice by most lines, then by highest total', Number(hundredth?.id));
}

/** The fields by which documents are looked up. MongoDB indexes only `_id` by itself. */
const INDEXED = {
  chinook_entries: ['playlist_id', 'track_id'],
  chinook_lines: ['invoice_id'],
  ...Object.fromEntries(KEYS.map((_, index) => [`chinook_unique_${index}`, ['name']])),
};

async function answersInMongo(url: string, data: Chinook): Promise<[string, Answers]> {
  let writes = 0;
  const client = new MongoClient(url, { monitorCommands: true });
  client.on('commandStarted', ({ commandName, command }) => {
    const isWrite = ['insert', 'update', 'delete'].includes(commandName);
    writes += Number(isWrite && String(command[commandName]).startsWith('chinook_'));
  });
  const db = client.db();
  const created: string[] = [];
  try {
    const existing = (await db.collections()).map(({ collectionName }) => collectionName);
    for (const name of Object.keys(tables(''))) {
      if (existing.includes(name))
        throw new Error(`The collection ${name} exists already. Use another database.`);
      created.push((await db.createCollection(name)).collectionName);
    }
    for (const [name, fields] of Object.entries(INDEXED))
      await db.collection(name).createIndexes(fields.map((field) => ({ key: { [field]: 1 } })));
    return ['mongodb', await answersOf(new MongoStore(db), data, () => writes)];
  } finally {
    for (const name of created) await db.dropCollection(name);
    await client.close();
  }
}

async function answersAt(url: string, data: Chinook): Promise<[string, Answers]> {
  if (url.startsWith('mongodb')) return answersInMongo(url, data);
  let writes = 0;
  const { db, dialect } = connect(url, {
    log: ({ query }) => void (writes += Number(/(^|for |atomic )(insert|update|delete) /.test(query.sql))),
  });
  const created: string[] = [];
  try {
    for (const [table, columns] of Object.entries(tables(DATETIME[dialect]))) {
      await sql.raw(`create table ${table} (${columns.join(', ')})`).execute(db);
      created.unshift(table);
    }
    return [dialect, await answersOf(new SqlStore(db, dialect), data, () => writes)];
  } finally {
    for (const table of created) await db.schema.dropTable(table).execute();
    await db.destroy();
  }
}

async function main([path, ...urls]: string[]): Promise<void> {
  if (!path)
    throw new Error('Usage: npm run example:chinook -- <path to ChinookData.json> [database URL ...]');
  const data = readChinook(path);
  const inMemory = await answersOf(new MemoryStore(), data);
  const columns: [string, Answers][] = [['memory', inMemory]];
  for (const url of [':memory:', ...urls]) columns.push(await answersAt(url, data));

  const print = (label: string, cells: unknown[]): void =>
    console.log(label.padEnd(62) + cells.map((cell) => String(cell).padStart(10)).join(''));
  print(
    'Question',
    columns.map(([name]) => name),
  );
  for (const question of inMemory.keys())
    print(
      question,
      columns.map(([, answers]) => answers.get(question)),
    );
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
