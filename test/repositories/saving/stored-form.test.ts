// What is checked is what is stored.
import { unique, where } from 'specwise';
import { addTrigger, ownTable, statementsOf } from '../../support/own-tables.js';
import { failure, gate, onEveryDatabase, onEveryServer, onMysqlAndMariadb } from '../../support/stores.js';

const uniqueX = { uniqueness: (row: any) => unique(row, 'x') };
const CLASH = {
  code: 'UNIQUENESS',
  violations: [{ rule: 'unique', fields: ['x'], message: 'x must be unique' }],
};
const at = (time: string) => new Date(`2024-01-31T${time}Z`);

onEveryServer((fixture) => {
  test.each<[string, any, string, unknown, unknown]>([
    ['rounds', 'x decimal(6, 2)', 'number', 1.001, 1.002],
    [
      'rounds to single precision',
      { postgres: 'x real', mariadb: 'x float' },
      'number',
      0.100000001,
      0.100000002,
    ],
    ['rounds to a whole number', 'x decimal(6)', 'number', 1.2, 0.9],
    [
      'cuts to the second',
      { postgres: 'x timestamp(0)', mariadb: 'x datetime' },
      'datetime',
      at('12:00:00.100'),
      at('12:00:00.200'),
    ],
    ['cuts to the day', 'x date', 'datetime', at('01:00:00'), at('23:00:00')],
    ['pads', 'x char(5)', 'text', 'a ', 'a  '],
    ['drops spaces past its length from', 'x varchar(2)', 'text', 'ab ', 'ab  '],
    [
      'respells',
      { postgres: 'x uuid', mariadb: 'x uuid', mysql: "x enum('abcdef00-0000-4000-8000-000000000000')" },
      'text',
      'ABCDEF00-0000-4000-8000-000000000000',
      'ABCdef00-0000-4000-8000-000000000000',
    ],
  ])('a column that %s two values does not store them as one twice', async (_, sql, type, first, second) => {
    const { rows } = await ownTable(fixture, sql, { x: type }, uniqueX);

    expect(await failure(rows.saveAll([{ x: first }, { x: second }]))).toMatchObject(CLASH);
    const saved = await rows.save({ x: first });
    const other = await rows.save({});
    for (const entity of [{ x: second }, { x: saved.x }, { ...other, x: second }])
      expect(await failure(rows.save(Object.freeze(entity)))).toMatchObject(CLASH);
    expect(await rows.find(where((row: any) => row.x.eq(saved.x)))).toEqual([saved]);
    expect(await rows.save({ ...saved, x: second })).toEqual(saved);
    expect(await rows.find()).toEqual([saved, other]);
  });

  test('an invariant holds for the rounded value, through a getter and a derived field too', async () => {
    class Price {
      readonly doubled: number;
      constructor(
        readonly id: number | undefined,
        readonly x: number,
        readonly via: string,
      ) {
        this.doubled = x * 2;
      }
      get cents() {
        return this.x * 100;
      }
      invariants() {
        return where((price: any) => price[this.via].gt(0));
      }
    }
    const { rows } = await ownTable(
      fixture,
      'x decimal(6, 2), via text',
      { x: 'number', via: 'text' },
      { create: ({ id, x, via }: any) => new Price(id, x, via) },
    );

    for (const via of ['x', 'cents', 'doubled'])
      expect(await failure(rows.save(new Price(undefined, 0.001, via)))).toMatchObject({
        code: 'VALIDATION',
        violations: [{ fields: [via] }],
      });
    expect(await rows.count()).toBe(0);
  });

  test('a field that is not stored still counts when the invariants are asked again', async () => {
    class Signup {
      id?: number;
      x = 0;
      accepted = false;
      #witness = false;
      get witnessed() {
        return this.#witness;
      }
      witness() {
        this.#witness = true;
        return this;
      }
      invariants() {
        return where((row: any) => row.accepted.eq(true).and(row.witnessed.eq(true)).and(row.x.gt(0)));
      }
    }
    const { rows } = await ownTable(
      fixture,
      'x decimal(6, 2)',
      { x: 'number' },
      { create: (fields: any) => Object.assign(new Signup(), fields) },
    );
    const signup = (x: number) => Object.assign(new Signup(), { x, accepted: true }).witness();

    expect(await rows.save(signup(1.004))).toMatchObject({ x: 1 });
    expect((await failure(rows.save(signup(0.004)))).violations).toMatchObject([{ fields: ['x'] }]);
  });

  test("a root's invariant holds for its children as they are stored", async () => {
    const lines = await ownTable(fixture, 'root integer, x decimal(6, 2)', { x: 'number' });
    const { rows } = await ownTable(
      fixture,
      'n integer',
      {},
      {
        relations: { lines: { many: lines.definition, foreignKey: 'root' } },
        invariants: () => where((root: any) => root.lines.every((line: any) => line.x.gt(0))),
      },
    );

    expect(await failure(rows.save({ lines: [{ x: 1 }, { x: 0.001 }] }))).toMatchObject({
      violations: [{ fields: ['lines'] }],
    });
    expect([await rows.count(), await lines.rows.count()]).toEqual([0, 0]);
  });

  test('children that round to one value clash', async () => {
    const lines = await ownTable(fixture, 'root integer, x decimal(6, 2)', { x: 'number' }, uniqueX);
    const { rows } = await ownTable(
      fixture,
      'n integer',
      {},
      { relations: { lines: { many: lines.definition, foreignKey: 'root' } } },
    );

    expect(await failure(rows.save({ lines: [{ x: 1.001 }, { x: 1.002 }] }))).toMatchObject({
      code: 'UNIQUENESS',
      violations: [{ fields: ['lines.0.x'] }],
    });
  });

  test('a rule that is no key holds for the rounded value', async () => {
    const { rows } = await ownTable(
      fixture,
      'x decimal(6), y decimal(6)',
      { x: 'number', y: 'number' },
      {
        uniqueness: (own: any) => where((other: any) => other.x.lte(own.y).and(other.y.gte(own.x))),
      },
    );
    await rows.save({ x: 1, y: 5 });

    expect(await failure(rows.save({ x: 5.4, y: 9 }))).toMatchObject({ code: 'UNIQUENESS' });
  });

  test.each([false, true])(
    'a save whose rounded value is held by an open transaction waits, and loses (index: %s)',
    async (indexed) => {
      const { rows } = await ownTable(fixture, 'x decimal(6, 2)', { x: 'number' }, uniqueX);
      if (indexed) await fixture.index(rows, {});
      const [saved, release] = [gate(), gate()];
      const holder = fixture.store.transaction(async () => {
        await rows.save({ x: 1 });
        saved.open();
        await release.opened;
      });
      await saved.opened;

      const rival = failure(rows.save({ x: 1.002 }));
      setTimeout(release.open, 200);

      expect(await rival).toMatchObject(CLASH);
      await holder;
      expect(await rows.count()).toBe(1);
    },
  );

  test('the second check sends nothing where the row differs only in a field that no rule reads', async () => {
    const invariant = jest.fn(() => true);
    const { rows } = await ownTable(
      fixture,
      'x decimal(6, 2), y decimal(6, 2)',
      { x: 'number', y: 'number' },
      {
        ...uniqueX,
        invariants: () => where((row: any) => row.x.satisfies(invariant)),
      },
    );
    await rows.save({ x: 0, y: 0 });
    const cost = async (entity: object) => {
      invariant.mockClear();
      const sent = await statementsOf(fixture, () => rows.save(entity));
      return [sent.filter((sql) => sql.includes('as found')).length, invariant.mock.calls.length];
    };

    expect([
      await cost({ x: 1, y: 1 }),
      await cost({ x: 2, y: 2.001 }),
      await cost({ x: 3.001, y: 3 }),
    ]).toEqual([
      [1, 1],
      [1, 1],
      [2, 2],
    ]);
  });
});

onEveryDatabase((fixture) => {
  test('a default and a computed value are held to uniqueness', async () => {
    const filled = await ownTable(fixture, "x varchar(9) not null default 'new'", { x: 'text' }, uniqueX);
    const computed = await ownTable(
      fixture,
      'n integer, x integer generated always as (n * n) stored',
      { n: 'integer', x: 'integer' },
      uniqueX,
    );
    await filled.rows.save({});
    const [two, three] = await computed.rows.saveAll([{ n: 2 }, { n: 3 }]);

    expect(await failure(filled.rows.save({}))).toMatchObject(CLASH);
    expect(await failure(computed.rows.save({ n: -2 }))).toMatchObject(CLASH);
    expect(await failure(computed.rows.save({ ...three, n: -2 }))).toMatchObject(CLASH);
    expect(await computed.rows.save({ ...two, id: undefined, n: 4 })).toMatchObject({ x: 16 });
  });

  test.each([false, true])(
    'what a trigger writes is checked and returned, even one added later (after the row: %s)',
    async (late) => {
      const { name, rows } = await ownTable(
        fixture,
        'x varchar(9)',
        { x: 'text' },
        {
          ...uniqueX,
          invariants: () => where((row: any) => row.x.ne('')),
        },
      );
      const other = await rows.save({ x: 'z' });
      await addTrigger(fixture, name, 'x', 'lower(trim(new.x))', late);

      const saved = await rows.save({ x: 'A' });

      expect(saved).toEqual({ id: 2, x: 'a' });
      expect(await failure(rows.save({ x: ' A' }))).toMatchObject(CLASH);
      expect(await failure(rows.save({ ...other, x: ' A' }))).toMatchObject(CLASH);
      expect(await failure(rows.saveAll([{ x: 'B' }, { x: 'b ' }]))).toMatchObject(CLASH);
      expect(await failure(rows.save({ ...saved, x: ' ' }))).toMatchObject({ code: 'VALIDATION' });
      expect(await rows.find()).toEqual([other, saved]);
    },
  );

  test('a reference that a trigger sets is held to uniqueness within one call', async () => {
    const teams = await ownTable(fixture, 'n integer', {});
    const [first, second] = await teams.rows.saveAll([{}, {}]);
    const { name, rows } = await ownTable(
      fixture,
      'team integer',
      {},
      {
        relations: { side: { one: teams.definition, foreignKey: 'team' } },
        uniqueness: (row: any) => unique(row, 'side.id'),
      },
    );
    await addTrigger(fixture, name, 'team', 'coalesce(new.team, 1)');

    expect(await failure(rows.saveAll([{}, { side: first }]))).toMatchObject({ code: 'UNIQUENESS' });
    expect(await rows.saveAll([{}, { side: second }])).toMatchObject([{ side: first }, { side: second }]);
  });

  test('a root that its children change through a trigger is checked and returned so', async () => {
    const lines = await ownTable(fixture, 'root integer', {});
    const { name, rows } = await ownTable(
      fixture,
      'n integer not null default 0',
      { n: 'integer' },
      {
        relations: { lines: { many: lines.definition, foreignKey: 'root' } },
        invariants: () => where((root: any) => root.n.gt(2).not()),
      },
    );
    const count = `update ${name} set n = n + 1 where id = new.root`;
    const on = `create trigger counting after insert on ${lines.name} for each row`;
    if (fixture.name === 'postgres')
      await fixture.sql(
        `create function counting() returns trigger language plpgsql as $$ begin ${count}; return new; end $$`,
      );
    await fixture.sql(
      fixture.name === 'postgres' ? `${on} execute function counting()` : `${on} begin ${count}; end`,
    );

    const saved = await rows.save({ lines: [{}, {}] });

    expect(saved.n).toBe(2);
    expect(await failure(rows.save({ ...saved, lines: [...saved.lines, {}] }))).toMatchObject({
      code: 'VALIDATION',
    });
  });

  test('a value that an undefined field keeps is checked, by check too', async () => {
    const { rows } = await ownTable(
      fixture,
      "x varchar(9), state varchar(9) not null default 'new'",
      { x: 'text', state: 'text' },
      {
        uniqueness: (row: any) => unique(row, 'x', 'state'),
      },
    );
    await rows.saveAll([{ x: 'a' }, { x: 'b' }]);

    expect(await rows.check({ id: 2, x: 'a' })).toEqual(
      (await failure(rows.save({ id: 2, x: 'a' }))).violations,
    );
  });
});

onMysqlAndMariadb((fixture) => {
  test('text that a lenient server cuts short is held to uniqueness', async () => {
    const { definition } = await ownTable(fixture, 'x varchar(3)', { x: 'text' }, uniqueX);
    const { db, store } = fixture.another(1);
    await db.executeQuery({ sql: "set sql_mode = ''", parameters: [], query: { kind: 'RawNode' } } as any);
    const rows = store.repository<any>(definition);

    expect(await rows.save({ x: 'abcd' })).toEqual({ id: 1, x: 'abc' });
    expect(await failure(rows.save({ x: 'abce' }))).toMatchObject(CLASH);
  });
});
