// Answers the example's computed questions with hand-written SQL on the raw data, and with none of the library.
import { readFileSync } from 'node:fs';
import Database from 'better-sqlite3';

const CENTS = 'cast(round(UnitPrice * 100) as integer)';
const linesOf = (value, more = '') =>
  `(select ${value} from InvoiceLine l where l.InvoiceId = i.InvoiceId ${more})`;

const QUESTIONS = {
  'Invoices whose lines add up to exactly their total': `select count(*) from Invoice i where ${linesOf(`sum(${CENTS} * Quantity)`)} = round(Total * 100)`,
  'Invoices whose lines add up to exactly 5.94': `select count(*) from Invoice i where ${linesOf(`sum(${CENTS} * Quantity)`)} = 594`,
  'Invoices with at least three Rock tracks': `select count(*) from Invoice i
    where ${linesOf('count(*)', "and TrackId in (select TrackId from Track join Genre using (GenreId) where Genre.Name = 'Rock')")} >= 3`,
  'Invoices with a line that is over a fifth of the total': `select count(*) from Invoice i where ${linesOf(`max(${CENTS}) * 5`)} > round(Total * 100)`,
  'Invoices due after 2025-11-01, at a week for each line': `select count(*) from Invoice i
    where julianday(InvoiceDate) + 7 * ${linesOf('count(*)')} > julianday('2025-11-01')`,
  'Playlists that play for over ten hours': `select count(*) from (select 1 from PlaylistTrack join Track using (TrackId) group by PlaylistId having sum(Milliseconds) > 36000000)`,
  'Track names like "_o%e"': "select count(*) from Track where Name glob '?o*e'",
  'The 100th invoice by most lines, then by highest total': `select InvoiceId from Invoice i order by ${linesOf('count(*)')} desc, Total desc, InvoiceId limit 1 offset 99`,
};

export function answersBySql(file) {
  const db = new Database(':memory:');
  for (const [table, rows] of Object.entries(JSON.parse(readFileSync(file, 'utf8')))) {
    const columns = Object.keys(rows[0]).map((name) => `value ->> '${name}' as ${name}`);
    db.prepare(`create table ${table} as select ${columns.join()} from json_each(?)`).run(
      JSON.stringify(rows),
    );
  }
  return Object.entries(QUESTIONS).map(([question, sql]) => [
    question,
    String(db.prepare(sql).pluck().get()),
  ]);
}
