import { unique } from 'specwise';
import { ownTable } from '../../support/own-tables.js';
import { ids, pagesOf, rule } from '../../support/pages.js';
import { failure, onMysqlAndMariadb, onOnly } from '../../support/stores.js';

onMysqlAndMariadb((fixture) => {
  test('a bigint unsigned past 2^63 is found, compared and paged', async () => {
    const { name, rows } = await ownTable(fixture, 'serial bigint unsigned', { serial: 'bigint' });
    const largest = 2n ** 64n - 1n;
    await fixture.sql(`insert into ${name} (serial) values (${largest}), (${largest - 1n}), (1)`);

    expect(await rows.find(rule((row) => row.serial.eq(largest)))).toEqual([{ id: 1, serial: largest }]);
    expect(ids(await rows.find(rule((row) => row.serial.lt(largest))))).toEqual([2, 3]);
    expect(await pagesOf(rows, 1, { serial: 'desc' })).toEqual([[1], [2], [3]]);
  });
});

onOnly('postgres', (fixture) => {
  test('under a conditional rule on insert, a row with a key is saved, and one without is refused by name', async () => {
    const { name, rows } = await ownTable(
      fixture,
      'code text',
      { code: 'text' },
      { uniqueness: (row: any) => unique(row, 'code') },
    );
    await fixture.sql(`create rule skip as on insert to ${name} where new.code = 'skip' do instead nothing`);

    expect(
      await rows.saveAll([
        { id: 2, code: 'b' },
        { id: 1, code: 'a' },
      ]),
    ).toEqual([
      { id: 2, code: 'b' },
      { id: 1, code: 'a' },
    ]);
    expect((await failure(rows.save({ id: 3, code: 'skip' }))).code).toBe('ROW_NOT_CHANGED');
    await expect(rows.save({ code: 'c' })).rejects.toThrow(
      "has a rule on insert, so it cannot return a new row's id",
    );
    expect(await rows.count()).toBe(2);
  });
});
