import pg from 'pg';
import { everything, unique } from 'specwise';
import { AfterLoad, BeforeInsert, Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { storedText } from '../../support/own-tables.js';
import { ids, pagesOf, rule } from '../../support/pages.js';
import { lawSuite } from '../../support/rigs/law-suite.js';
import { scrambled, unscrambled } from '../../support/rigs/rig.js';
import { open } from '../../support/rigs/typeorm.js';
import { failure, onEveryDatabase } from '../../support/stores.js';
import { counted, optional, sourcesOn } from '../../support/typeorm-sources.js';

lawSuite(open);

@Entity()
class Secret {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') body!: string;
  @BeforeInsert() hide() {
    this.body = scrambled(this.body);
  }
  @AfterLoad() show() {
    this.body = unscrambled(this.body);
  }
}

@Entity()
class Login {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { select: false }) token = '';
}

class Serial {
  constructor(readonly digits: string) {}
}

onEveryDatabase((fixture) => {
  const opened = sourcesOn(fixture);

  test('a transformer that adds a prefix is compared through its encoder', async () => {
    const body = optional('varchar', { transformer: { to: scrambled, from: unscrambled } });
    const { of } = await opened([{ name: 'prefixed', columns: { id: counted, body } }]);
    const notes = of('prefixed', { uniqueness: (note: any) => unique(note, 'body') });
    await notes.saveAll([{ body: 'x' }, { body: 'y' }]);

    expect((await failure(notes.save({ body: 'x' }))).code).toBe('UNIQUENESS');
    expect(ids(await notes.find(rule((note) => note.body.eq('x'))))).toEqual([1]);
    expect(await notes.removeWhere(rule((note) => note.body.ne('x')))).toBe(1);
    expect(await storedText(fixture, 'prefixed', 'body')).toEqual(['enc:x']);
  });

  test('a field that listeners rewrite is refused by name, in a save and in each rule', async () => {
    const { of } = await opened([Secret]);
    const refusal = /does not hold body of/;
    await expect(
      of(Secret, { uniqueness: (own: any) => unique(own, 'body') }).save({ body: 'x' }),
    ).rejects.toThrow(refusal);
    expect(await of(Secret).count()).toBe(0);

    await of(Secret).save({ body: 'x' });
    for (const method of ['find', 'count', 'exists', 'removeWhere'])
      for (const any of [rule((own) => own.body.eq('x')), rule((own) => own.body.ne('x'))])
        await expect(of(Secret)[method](any)).rejects.toThrow(refusal);
    expect(await of(Secret).find()).toMatchObject([{ body: 'x' }]);
  });

  test('a row that fails the rule is not returned or removed, although the first row of its table loads as stored', async () => {
    const { of } = await opened([Secret]);
    await fixture.sql('delete from secret');
    await fixture.sql("insert into secret (id, body) values (1, 'plain'), (2, 'enc:x')");
    for (const method of ['find', 'removeWhere'])
      await expect(of(Secret)[method](rule((own) => own.body.ne('x')))).rejects.toThrow(
        /does not hold body of/,
      );
    expect(await of(Secret).count()).toBe(2);
  });

  test.each([
    ['a number', { to: (id: number) => id, from: (stored: string) => Number(stored) }, (n: number) => n],
    [
      'a class',
      { to: (id?: Serial) => id?.digits, from: (stored: unknown) => new Serial(String(stored)) },
      (n: number) => new Serial(String(n)),
    ],
  ])(
    'a bigint key that a transformer loads as %s works in every method',
    async (what, transformer, keyOf) => {
      const name = what.replace(' ', '_');
      const { of } = await opened([
        { name, columns: { id: { type: 'bigint', primary: true, transformer }, note: optional('integer') } },
      ]);
      const rows = of(name);
      const [ten, nine] = await rows.saveAll([{ id: keyOf(10) }, { id: keyOf(9) }]);
      await rows.save({ ...ten, note: 1 });
      expect(await pagesOf(rows, 1)).toEqual([[keyOf(9)], [keyOf(10)]]);
      expect(await rows.findByKey(keyOf(10))).toEqual({ id: keyOf(10), note: 1 });
      await rows.remove(nine);
      expect(await rows.count()).toBe(1);
    },
  );

  test('a rule reads the stored value of a column that is not selected, and not its initial one', async () => {
    const { of } = await opened([Login]);
    await of(Login).save({ token: 'a' });
    expect(await of(Login).find(rule((login) => login.token.eq('a')))).toEqual([{ id: 1, token: '' }]);
  });

  test('cents that a transformer stores as a decimal are compared through it', async () => {
    const transformer = {
      to: (cents?: number) => cents && (cents / 100).toFixed(2),
      from: (stored: unknown) => stored && Math.round(Number(stored) * 100),
    };
    const price = optional('decimal', { precision: 12, scale: 2, transformer });
    const { of } = await opened([{ name: 'prices', columns: { id: counted, price } }]);
    const prices = of('prices', { uniqueness: (row: any) => unique(row, 'price') });
    await prices.saveAll([{ price: 7 }, { price: 700 }]);
    expect(await prices.find(rule((row) => row.price.eq(7)))).toEqual([{ id: 1, price: 7 }]);
    expect((await failure(prices.save({ price: 700 }))).code).toBe('UNIQUENESS');
  });

  test('a null that a transformer loads as a value is compared as that value', async () => {
    const transformer = { to: (value: unknown) => value, from: Number };
    const { of } = await opened([
      { name: 'discounts', columns: { id: counted, share: optional('integer', { transformer }) } },
    ]);
    const rows = await of('discounts').saveAll([{ share: null }, { share: 5 }]);
    for (const build of [
      (it: any) => it.eq(0),
      (it: any) => it.lt(3),
      (it: any) => it.gt(3),
      (it: any) => it.isNull(),
    ])
      for (const any of [rule((row) => build(row.share)), rule((row) => build(row.share)).not()])
        expect([await of('discounts').find(any), await of('discounts').count(any)]).toEqual([
          any.filter(rows),
          any.filter(rows).length,
        ]);
  });

  test('a transformer that only lowers letters leaves ignoringCase() working', async () => {
    const lower = (text?: string) => text?.toLowerCase();
    const { of } = await opened([
      {
        name: 'lowered',
        columns: { id: counted, email: optional('varchar', { transformer: { to: lower, from: lower } }) },
      },
    ]);
    await fixture.sql("insert into lowered (email) values ('Ann')");
    const rows = of('lowered', { uniqueness: (row: any) => unique(row, 'email').ignoringCase() });
    expect((await failure(rows.save({ email: 'ANN' }))).code).toBe('UNIQUENESS');
    await expect(rows.find(rule((row) => row.email.eq('ann')))).rejects.toThrow('transformer');
  });

  test('a foreign key that TypeORM does not write, since its target is an object, is refused', async () => {
    const transformer = {
      to: (id?: Serial) => id?.digits,
      from: (stored: string | null) => stored && new Serial(stored),
    };
    const { of } = await opened([
      { name: 'clubs', columns: { id: { type: 'varchar', primary: true, transformer } } },
      {
        name: 'fans',
        columns: { id: counted, clubId: optional('varchar', { transformer }) },
        relations: { club: { type: 'many-to-one', target: 'clubs', joinColumn: { name: 'clubId' } } },
      },
    ]);
    const club = await of('clubs').save({ id: new Serial('a') });
    await expect(of('fans').save({ clubId: club.id })).rejects.toThrow('did not store club of');
    expect(await of('fans').count()).toBe(0);
  });

  if (fixture.name !== 'sqlite')
    test('an index whose among() SQL would read otherwise is refused by name', async () => {
      const columns = {
        id: counted,
        at: optional(Date),
        share: optional(fixture.name === 'postgres' ? 'real' : 'float'),
      };
      const { of } = await opened([{ name: 'scoped', columns }]);
      for (const [field, operand] of [
        ['at', new Date(0)],
        ['share', 4.7],
      ] as const) {
        const uniqueness = (row: any) => unique(row, 'id').among(rule((other) => other[field].gte(operand)));
        expect(() => of('scoped', { uniqueness }).uniqueIndexes({})).toThrow(`among() compares ${field}`);
      }
    });

  test('a large bigint is stored, loaded and compared exactly', async () => {
    const { of } = await opened([{ name: 'large', columns: { id: counted, serial: optional('bigint') } }]);
    const rows = of('large', { uniqueness: (row: any) => unique(row, 'serial') });
    const serials = ['1234567890123456789', '1234567890123456788'];
    for (const serial of serials)
      expect(await rows.save(await rows.save({ serial }))).toMatchObject({ serial });
    expect(await storedText(fixture, 'large', 'serial')).toEqual(serials);
    expect((await failure(rows.save({ serial: serials[0] }))).code).toBe('UNIQUENESS');
    expect((await failure(rows.save({ serial: Number(serials[0]) }))).code).toBe('VALIDATION');
  });

  test('a change to one member of a JSON document keeps the digits of another', async () => {
    const { of } = await opened([{ name: 'documents', columns: { id: counted, body: optional('json') } }]);
    await fixture.sql(`insert into documents (body) values ('{"big": 9007199254740993, "n": 1}')`);
    const [row] = await of('documents').find();
    await of('documents').save({ ...row, body: { ...row.body, n: 2 } });
    const [text] = await storedText(fixture, 'documents', 'body');
    expect(
      text
        .match(/"\w+": ?\d+/g)
        .sort()
        .join()
        .replaceAll(' ', ''),
    ).toBe('"big":9007199254740993,"n":2');
  });

  test('a value that is saved off, on and off again is stored each time, with the cache always on', async () => {
    const cache = { alwaysEnabled: true, duration: 60_000 };
    const { of } = await opened([{ name: 'switches', columns: { id: counted, on: optional('boolean') } }], {
      cache,
    });
    await of('switches').save({ on: true });
    for (const on of [false, true, false]) {
      await of('switches').save({ id: 1, on });
      expect(await of('switches').count(rule((own) => own.on.eq(on)))).toBe(1);
    }
  });

  test('hundreds of rows of 140 columns are split', async () => {
    const names = Array.from({ length: 140 }, (_, n) => `c${n}`);
    const filled = (value: unknown) => Object.fromEntries(names.map((name) => [name, value]));
    const { of } = await opened([
      { name: 'wide', columns: { id: counted, ...filled(optional('varchar', { length: 4 })) } },
    ]);
    expect(await of('wide').saveAll(Array.from({ length: 500 }, () => filled('a')))).toHaveLength(500);
  });

  if (fixture.name !== 'postgres') return;

  test('a bigint key that loads as a number through parseInt8 works in every method', async () => {
    const parser = pg.types.getTypeParser(pg.types.builtins.INT8);
    try {
      const { of } = await opened([{ name: 'parsed', columns: { id: { ...counted, type: 'bigint' } } }], {
        parseInt8: true,
      });
      const [first] = await of('parsed').saveAll([{}, {}]);
      expect(await pagesOf(of('parsed'), 1)).toEqual([[1], [2]]);
      await of('parsed').remove(first);
      expect(await of('parsed').removeWhere(everything())).toBe(1);
    } finally {
      pg.types.setTypeParser(pg.types.builtins.INT8, parser);
    }
  });

  test('a row whose key has microseconds is not stored a second time', async () => {
    const columns = {
      device: { type: 'integer', primary: true },
      at: { type: 'timestamptz', primary: true },
      value: optional('integer'),
    };
    const { of } = await opened([{ name: 'readings', columns }]);
    await fixture.sql("insert into readings values (1, '2024-01-01 00:00:00.123456Z', 1)");
    const [reading] = await of('readings').find();
    await expect(of('readings').save({ ...reading, value: 2 })).rejects.toThrow('The key device, at of');
    expect(await fixture.sql('select value from readings')).toEqual([{ value: 1 }]);
  });
});
