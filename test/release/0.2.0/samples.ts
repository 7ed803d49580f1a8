// What record.ts hands to release 0.2.0, beyond the samples of 0.1.0. Add samples, and never change one.
import { type RepositoryDefinition, type Specification, unique, where } from 'specwise';
import type { SqlStore } from 'specwise/sql';

export const FIELDS = {
  id: 'integer',
  code: 'text',
  amount: 'decimal',
  count: 'integer',
  day: 'date',
} as const;

export const PAYMENTS: RepositoryDefinition<any> = {
  name: 'payments',
  key: 'id',
  columns: { ...FIELDS, amount: { type: 'decimal', scale: 2 } },
};

export const ROWS = [
  { id: 1, code: '10', amount: '10.00', count: 9, day: '2024-02-29' },
  { id: 2, code: 'b', amount: '9.50', count: 10, day: null },
  { id: 3, code: '9.5', amount: null, count: null, day: '2023-12-31' },
  { id: 4, code: 'A', amount: '-0.25', count: 0, day: '2024-01-01' },
  { id: 5, code: null, amount: '12345678901234567.89', count: 1, day: '2024-01-01' },
];

export const RULES = Object.entries<(x: any) => Specification<any>>({
  'asNumber, eq': (x) => x.amount.asNumber().eq(10),
  'asNumber, ne': (x) => x.amount.asNumber().ne('9.5'),
  'asNumber, gt': (x) => x.amount.asNumber().gt('12345678901234567.88'),
  'asNumber, between': (x) => x.amount.asNumber().between(-1, 9.5),
  'asNumber, in': (x) => x.amount.asNumber().in([10n, null]),
  'asNumber, of text': (x) => x.code.asNumber().lt(10),
  'asNumber, two fields': (x) => x.amount.asNumber().gt(x.count),
}).map(([name, build]) => [name, where<any>(build)] as const);

export const ORDERINGS = [
  { amount: 'desc' },
  { day: { direction: 'asc', nulls: 'first' } },
  { code: { direction: 'desc', nulls: 'last', text: 'ignoringCase' } },
];

export const KEYS: (readonly [string, (entity: any) => Specification<any>])[] = [
  ['a decimal', (own) => unique(own, 'amount')],
  ['a day', (own) => unique(own, 'day')],
  ['ignoring case', (own) => unique(own, 'code', 'count').ignoringCase()],
  ['two keys', (own) => unique(own, 'code').or(unique(own, 'count'))],
  ['among asNumber', (own) => unique(own, 'code').among(where<any>((x) => x.amount.asNumber().gt(1)))],
  ['no key', () => where<any>((x) => x.count.gt(100))],
];

export const LOCKED = { id: 1, code: 'Å "İ" ς', amount: '1.50', count: -3, day: '2024-02-29' };

export function indexNames(store: SqlStore) {
  return Object.fromEntries(
    KEYS.map(([name, uniqueness]) => {
      const statements = store.repository({ ...PAYMENTS, uniqueness }).uniqueIndexes(LOCKED);
      return [name, statements.map((statement) => /uq_\w+/.exec(statement)![0])];
    }),
  );
}

/** The rows that one save leaves in an empty lock table. More than ten are given by their number and their ends. */
export async function lockRows(
  store: SqlStore,
  sql: (text: string) => Promise<any[]>,
  uniqueness: (entity: any) => Specification<any>,
) {
  await sql('delete from specwise_locks');
  const payments = store.repository({ ...PAYMENTS, uniqueness });
  await payments.remove(await payments.save(LOCKED));
  const found = await sql('select id, n from specwise_locks order by id');
  const rows = found.map(({ id, n }) => `${id}: ${n}`);
  return rows.length > 10 ? { count: rows.length, first: rows[0], last: rows.at(-1) } : rows;
}
