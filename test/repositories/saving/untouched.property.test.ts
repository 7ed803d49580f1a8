// Rows are written by plain SQL, loaded, saved with one change or none, and read back by plain SQL.
import fc from 'fast-check';
import { LONG, runs } from '../../support/arbitraries.js';
import { ownTable } from '../../support/own-tables.js';
import { onEveryDatabase } from '../../support/stores.js';

/** A column's type, the type that it is mapped as, values as SQL, and a value to change it to. */
type Kind = [sql: string, type: any, stored: string[], change: unknown];

const JSON_TEXTS = [
  `'{"n": 9007199254740993}'`,
  `'[0.10000000000000000001, 1.50]'`,
  `'null'`,
  `'{"b":  1, "a": {}}'`,
  `'"é"'`,
  `'1e2'`,
];
const DECIMALS = [
  '0.12345678901234567891',
  '1234567890.12345678901234567891',
  '-0.00000000000000000001',
  '1.5',
];
const NOON = new Date('2024-06-01T12:00:00Z');
const CAPITALS = `'ABCDEF00-0000-4000-8000-000000000000'`;
const UUID = '00000001-0000-4000-8000-000000000000';

const KINDS: Record<string, Kind[]> = {
  postgres: [
    ['json', 'json', [...JSON_TEXTS, `'{"a": 1, "a": 2}'`, `'1e400'`, `'"\\u0000"'`], { z: 1 }],
    ['jsonb', 'json', JSON_TEXTS, [7]],
    ['numeric', 'number', [...DECIMALS, '1.500', `'Infinity'`], 2.25],
    ['numeric(40, 20)', 'number', DECIMALS, 2.25],
    ['numeric(10, 2)', 'text', ['1.5', '0'], '2.25'],
    ['real', 'number', ['0.1', '16777217', `'-0'`, `'-Infinity'`, '1e-40'], 2.25],
    ['double precision', 'number', [`'-0'`, '1e308', '5e-324', `'Infinity'`], 2.25],
    ['bigint', 'bigint', ['9223372036854775807', '9007199254740993'], 7n],
    ['bigint', 'number', ['9223372036854775807', '9007199254740993'], 7],
    [
      'timestamptz',
      'datetime',
      [
        `'2024-01-02 03:04:05.678901+02'`,
        `'1969-12-31 23:59:59.999999Z'`,
        `'0044-03-15 12:00Z BC'`,
        `'12024-01-01Z'`,
      ],
      NOON,
    ],
    ['timestamp', 'datetime', [`'2024-01-02 03:04:05.000001'`], NOON],
    ['date', 'datetime', [`'2024-02-29'`, `'0001-01-01'`], new Date('2024-06-01')],
    ['char(4)', 'text', [`'a'`, `''`], 'zz'],
    ['bpchar', 'text', [`'a  '`], 'zz'],
    ['varchar(36)', 'uuid', [CAPITALS, `'legacy'`], UUID],
    ['text', { type: 'text', values: ['new'] }, [`'legacy'`], 'new'],
    ['interval', 'text', [`'1 year 2 days 00:00:00.000001'`], '1 day'],
    ['inet', 'text', [`'10.0.0.1'`, `'10.0.0.0/8'`], '10.0.0.2/31'],
    ['bytea', 'text', [`'\\x00ff'`], '\\x01'],
    ['integer[]', 'text', [`'[0:1]={1,2}'`], '{3}'],
    ['smallint', 'boolean', ['0'], true],
  ],
  mariadb: [
    ['json', 'json', [...JSON_TEXTS, `'{"a": 1, "a": 2}'`, `'1e400'`], { z: 1 }],
    ['decimal(40, 20)', 'number', DECIMALS, 2.25],
    ['decimal(10, 2)', 'text', ['1.5', '0'], '2.25'],
    ['float', 'number', ['0.1', '16777217', '1.23456789', '1e-38'], 2.25],
    ['double', 'number', ['1e308', '0.30000000000000004'], 2.25],
    ['bigint', 'bigint', ['9223372036854775807', '9007199254740993'], 7n],
    ['bigint unsigned', 'bigint', ['18446744073709551615'], 7n],
    ['bigint', 'number', ['9223372036854775807', '9007199254740993'], 7],
    ['datetime(6)', 'datetime', [`'2024-01-02 03:04:05.678901'`, `'1000-01-01 00:00:00.000001'`], NOON],
    ['timestamp(6) null', 'datetime', [`'2024-01-02 03:04:05.678901'`], NOON],
    ['date', 'datetime', [`'2024-02-29'`], new Date('2024-06-01')],
    ['char(4)', 'text', [`'a '`, `''`], 'zz'],
    ['varchar(9)', 'text', [`'a\\0b'`, `'😀 '`], 'zz'],
    ['varchar(9) character set latin1', 'text', [`x'81e9'`], 'zz'],
    ['char(36)', 'uuid', [CAPITALS], UUID],
    [`enum('legacy', 'new')`, { type: 'text', values: ['new'] }, [`'legacy'`], 'new'],
    [`set('a', 'b')`, 'text', [`'b,a'`, `''`], 'b'],
    ['time(6)', 'text', [`'-100:00:00.000001'`], '01:00:00.000000'],
    ['bit(1)', 'boolean', ['0'], true],
    ['bit(9)', 'integer', ['49', '511'], 7],
    ['year', 'integer', ['1901'], 2024],
  ],
  sqlite: [
    ['text', 'json', [...JSON_TEXTS, `'{"a": 1, "a": 2}'`, `'1e400'`], { z: 1 }],
    ['json', 'json', [...JSON_TEXTS, '9007199254740993'], { z: 1 }],
    ['numeric', 'number', ['9007199254740993', '1.5', '9e999'], 2.25],
    ['text', 'number', DECIMALS.map((digits) => `'${digits}'`), 2.25],
    ['', 'number', ['1', '1.0', `'1.50'`], 2.25],
    ['integer', 'bigint', ['9223372036854775807'], 7n],
    [
      'text',
      'datetime',
      [`'2024-01-02T03:04:05.678901Z'`, `'2024-01-02 03:04:05'`, `'2024-01-02T03:04:05+02:00'`],
      NOON,
    ],
    ['date', 'datetime', [`'2024-02-29'`], NOON],
    ['text', 'text', [`'a' || char(0) || 'b'`, `cast(x'ff' as text)`, `'a '`], 'zz'],
    ['text', 'uuid', [CAPITALS], UUID],
    ['text', 'boolean', [`'0'`], true],
  ],
};

// MySQL's own JSON refuses a number that no double holds, and text that holds JSON keeps it.
KINDS.mysql = [
  ['json', 'json', [...JSON_TEXTS, `'[0.9999999999999999, 1.5e-22]'`], { z: 1 }],
  ...KINDS.mariadb!.map(([sql, ...rest]): Kind => [sql === 'json' ? 'text' : sql, ...rest]),
];

/** All that a column holds, down to the bits of a float and the type of an SQLite value. */
const EXACTLY: Record<string, (column: string, sql: string) => string> = {
  postgres: (column) => `format('%L', ${column})`,
  mariadb: (column, sql) =>
    sql === 'float' ? `cast(cast(${column} as double) as char)` : `hex(concat(${column}))`,
  sqlite: (column) => `typeof(${column}) || hex(${column})`,
};

onEveryDatabase((fixture) => {
  test(
    'a save leaves every value that the caller did not change exactly as it was',
    async () => {
      const small = fc.noBias(fc.nat(99));
      const plan = fc.record({
        kinds: fc.array(fc.noBias(fc.constantFrom(...(KINDS[fixture.name] ?? KINDS[fixture.family]!))), {
          minLength: 1,
          maxLength: 5,
        }),
        rows: fc.array(
          fc.record({
            picks: fc.array(small, { minLength: 5, maxLength: 5 }),
            changes: fc.option(small, { freq: 4 }),
          }),
          { minLength: 1, maxLength: 5 },
        ),
        via: fc.constantFrom('save', 'saveAll', 'an owner'),
        versioned: fc.boolean(),
      });
      const owners = await ownTable(fixture, 'n integer', {});
      await owners.rows.save({});
      let changes = 0;

      const property = fc.asyncProperty(plan, async ({ kinds, rows, via, versioned }) => {
        const names = kinds.map((_, at) => `c${at}`);
        const table = await ownTable(
          fixture,
          `owner integer default 1, v integer default 1, ${kinds.map(([sql], at) => `c${at} ${sql}`).join()}`,
          { ...Object.fromEntries(kinds.map(([, type], at) => [`c${at}`, type])), v: 'integer' },
          versioned ? { version: 'v' } : {},
        );
        const tuples = rows.map(({ picks }) =>
          kinds.map(([, , stored], at) => stored[picks[at]! % (stored.length + 1)] ?? 'null').join(),
        );
        await fixture.sql(`insert into ${table.name} (${names.join()}) values (${tuples.join('), (')})`);
        const list = kinds.map(([sql], at) => `${EXACTLY[fixture.family]!(`c${at}`, sql)} as c${at}`).join();
        const read = () => fixture.sql(`select id, owner, ${list} from ${table.name} order by id`);
        const expected = await read();
        const changed = rows.map((row) => (row.changes === null ? undefined : row.changes % kinds.length));
        const entities = (await table.rows.find()).map((loaded, row) => {
          const at = changed[row];
          return at === undefined ? { ...loaded } : { ...loaded, [`c${at}`]: kinds[at]![3] };
        });

        const relations = { all: { many: table.definition, foreignKey: 'owner' } };
        if (via === 'save') for (const entity of entities) await table.rows.save(entity);
        else if (via === 'saveAll') await table.rows.saveAll(entities);
        else
          await fixture.store
            .repository<any>({ ...owners.definition, relations })
            .save({ id: 1, all: entities });

        const [actual, reloaded] = [await read(), await table.rows.find()];
        changed.forEach((at, row) => {
          if (at === undefined) return;
          changes++;
          expect(reloaded[row][`c${at}`]).toEqual(kinds[at]![3]);
          expected[row][`c${at}`] = actual[row][`c${at}`];
        });
        expect(actual).toEqual(expected);
        await fixture.sql(`drop table ${table.name}`);
      });
      await fc.assert(property, runs(80));

      expect(changes).toBeGreaterThan(0);
    },
    LONG,
  );
});
