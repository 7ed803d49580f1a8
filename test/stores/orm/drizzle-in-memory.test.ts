import * as my from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import { DrizzleStore } from 'specwise/drizzle';
import { ownTable } from '../../support/own-tables.js';
import { pagesOf, rule } from '../../support/pages.js';
import { connectDrizzle, CORES, open } from '../../support/rigs/drizzle.js';
import { inMemorySuite } from '../../support/rigs/in-memory-suite.js';
import { onOnly } from '../../support/stores.js';

inMemorySuite(open);

const MOMENTS = ['2024-01-01 10:00:00', '2024-01-01T10:00:00.250', '2024-01-01 10:00:00.123456'];
const COLUMNS: Record<string, [sql: string, column: () => any, values: string[]][]> = {
  postgres: [
    ['timestamp', () => pg.timestamp({ mode: 'string' }), [...MOMENTS, '2024-01-01T10:00:00+02:00']],
    [
      'timestamptz',
      () => pg.timestamp({ mode: 'string', withTimezone: true }),
      ['2024-01-01T10:00:00+02:00'],
    ],
    ['time', () => pg.time(), ['09:00', '9:05', '23:59:59']],
    ['char(3)', () => pg.char({ length: 3 }), ['a', 'ab   ']],
    ['varchar(3)', () => pg.varchar({ length: 3 }), ['a ', 'ab   ']],
  ],
  mariadb: [
    ['datetime(6)', () => my.datetime({ mode: 'string', fsp: 6 }), MOMENTS],
    ['datetime', () => my.datetime({ mode: 'string' }), MOMENTS],
    ['time', () => my.time(), ['09:00', '9:05', '23:59:59']],
    ['char(3)', () => my.char({ length: 3 }), ['a', 'ab   ']],
  ],
};

for (const [dialect, columns] of Object.entries(COLUMNS))
  onOnly([dialect], (fixture) => {
    test('a day that loads as text computes as a day, in memory too', async () => {
      const { table, id } = CORES[fixture.name];
      const day = dialect === 'postgres' ? pg.date() : my.date({ mode: 'string' });
      const own = table((await ownTable(fixture, 'v date', {})).name, { id: id(), v: day });
      const connection = connectDrizzle(fixture, {});
      const late = rule((row) =>
        row.v
          .orElse('2024-01-09')
          .gt('2024-01-04')
          .and(row.v.plus({ days: 1 }).ne(new Date('2024-01-06'))),
      );
      for (const store of [new DrizzleStore(connection.db), DrizzleStore.inMemory({ own })] as any[]) {
        await store
          .repository(own)
          .saveAll(['2024-01-04', null, '2024-01-05', '2024-01-06'].map((v) => ({ v })));
        expect(
          await pagesOf(store.repository(own), 1, (row: any) => row.v.orElse('2024-01-09').asc(), late),
        ).toEqual([[4], [2]]);
      }
      await connection.close();
    });

    test.each(columns)(
      'text in a column of %s loads in memory as it does from the server',
      async (sql, column, values) => {
        const { table, id } = CORES[fixture.name];
        const own = table((await ownTable(fixture, `v ${sql}`, {})).name, { id: id(), v: column() });
        const connection = connectDrizzle(fixture, {});
        const savedIn = (store: any) => store.repository(own).saveAll(values.map((v) => ({ v })));

        const real = await savedIn(new DrizzleStore(connection.db)).finally(() => connection.close());
        expect(await savedIn(DrizzleStore.inMemory({ own }))).toEqual(real);
      },
    );
  });
