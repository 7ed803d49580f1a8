import { everything, unique } from 'specwise';
import { PrismaStore } from 'specwise/prisma';
import { rule } from '../support/pages.js';
import { lawSuite } from '../support/rigs/law-suite.js';
import { createTables, type Place } from '../support/rigs/rig.js';
import { onEveryDatabase } from '../support/stores.js';
import { withSetting } from './matrix/set-ups.js';
import { connectPrisma, open, scrambling } from './rig.js';

lawSuite(open);

onEveryDatabase((fixture) => {
  const clients: any[] = [];
  beforeEach(() => createTables(fixture.db, fixture.dialect));
  afterEach(() => Promise.all(clients.splice(0).map((client) => client.$disconnect())));

  async function opened(extend = (prisma: any) => prisma, place: Partial<Place> = {}) {
    const { dialect, url, schema } = fixture;
    const { prisma, models } = await connectPrisma({ dialect, url, schema, ...place });
    clients.push(prisma);
    const store: any = new PrismaStore(extend(prisma), models);
    return { prisma, store, of: (model: string, options?: object) => store.repository(model, options) };
  }

  test('a field that an extension scrambles is refused by name, in a save and in each rule', async () => {
    const { of } = await opened((prisma) => prisma.$extends(scrambling('user', 'email')));
    const refusal = /does not hold email of/;
    await expect(
      of('user', { uniqueness: (user: any) => unique(user, 'email') }).save({ email: 'x' }),
    ).rejects.toThrow(refusal);
    await of('user', { uniqueness: (user: any) => unique(user, 'age') }).save({ email: 'x', age: 1 });

    for (const method of ['find', 'count', 'removeWhere'])
      for (const any of [rule((user) => user.email.eq('x')), rule((user) => user.email.ne('x'))])
        await expect(of('user')[method](any)).rejects.toThrow(refusal);
    expect(await of('user').find(rule((user) => user.age.eq(1)))).toMatchObject([{ email: 'x' }]);
  });

  test('an extension that writes through another client is refused before it does', async () => {
    const { of } = await opened((prisma) =>
      prisma.$extends({
        query: {
          team: { deleteMany: ({ args }: any) => prisma.team.updateMany({ ...args, data: { tenant: -1 } }) },
        },
      }),
    );
    const team = await of('team').save({ name: 'a' });
    await expect(of('team').remove(team)).rejects.toThrow('A client extension runs updateMany of Team');
    expect(await of('team').find()).toEqual([team]);
  });

  test('a reference that an extension loads as null keeps its foreign key', async () => {
    const findMany = ({ args, query }: any) =>
      query(args.include?.team ? { ...args, include: { team: { where: { tenant: null } } } } : args);
    const { of } = await opened((prisma) => prisma.$extends({ query: { user: { findMany } } }));
    const [hidden, shown] = await of('team').saveAll([{ tenant: 1 }, { name: 'a' }]);
    const users = of('user', { relations: ['team'] });
    const [first, second] = await users.saveAll([{ team: hidden }, { team: shown }]);
    expect(first).toMatchObject({ team: null, teamId: 1 });
    await users.saveAll([
      { ...first, age: 1 },
      { ...second, team: null },
    ]);
    expect(await users.find()).toMatchObject([{ teamId: 1, age: 1 }, { teamId: null }]);
  });

  const asUpdate = (method: string) =>
    function (this: any, { where }: any) {
      return this[method]({ where, data: { tenant: -1 } });
    };
  test.each([
    ['delete', { delete: asUpdate('update') }],
    ['deleteMany', { deleteMany: asUpdate('updateMany') }],
  ])('a removal is soft if an extension overrides only %s', async (_, team) => {
    const teams = (await opened((prisma) => prisma.$extends({ model: { team } }))).of('team');
    const [first] = await teams.saveAll([{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
    await teams.remove(first);
    expect(await teams.removeWhere(rule((row) => row.name.eq('b')))).toBe(1);
    expect(await teams.find()).toMatchObject([{ tenant: -1 }, { tenant: -1 }, { tenant: null }]);
  });

  test('pick gives a field that the client omits, if it is named', async () => {
    const { dialect, url, schema } = fixture;
    const { prisma, models } = await connectPrisma(
      { dialect, url, schema },
      { omit: { team: { name: true } } },
    );
    clients.push(prisma);
    const store: any = new PrismaStore(prisma, models);
    await store.repository('user').save({ team: await store.repository('team').save({ name: 'a' }) });
    expect(await store.repository('user').pick(everything(), ['team.name'])).toEqual([
      { team: { name: 'a' } },
    ]);
  });

  test("an extension's default page size cuts no result, and its writes give it whole rows", async () => {
    const audit: unknown[] = [];
    const team = {
      findMany: ({ args, query }: any) => query({ take: 2, ...args }),
      create: ({ args, query }: any) => query(args).then((row: any) => (audit.push(row.name), row)),
    };
    const teams = (await opened((prisma) => prisma.$extends({ query: { team } }))).of('team');
    await teams.saveAll(['a', 'b', 'c'].map((name) => ({ name })));
    expect([audit, await teams.count(), await teams.removeWhere(everything())]).toEqual([
      ['a', 'b', 'c'],
      3,
      3,
    ]);
  });

  test('a model with no id is keyed by its unique fields, and null in a required Json is that of JSON', async () => {
    const json = fixture.family === 'mariadb' ? 'json' : 'jsonb';
    await fixture.sql(
      `create table tokens (owner varchar(9), secret varchar(9), uses integer, body ${json} not null, unique (owner, secret))`,
    );
    const tokens = (await opened()).of('token');
    const token = await tokens.save({ owner: 'a', secret: 'b', body: null });
    await tokens.saveAll([
      { ...token, uses: 1 },
      { ...token, secret: 'c' },
    ]);
    expect(await tokens.findByKey({ owner: 'a', secret: 'b' })).toEqual({ ...token, uses: 1, body: null });

    await fixture.sql(`update tokens set body = '{"big": 9007199254740993, "n": 1}'`);
    const loaded = await tokens.findByKey(token);
    await tokens.save({ ...loaded, body: { ...loaded.body, n: 2 } });
    const [{ text }] = await fixture.sql(
      `select cast(body as ${fixture.family === 'mariadb' ? 'char' : 'text'}) as text from tokens where secret = 'b'`,
    );
    expect(text.replaceAll(' ', '')).toMatch(/(?=.*"big":9007199254740993)(?=.*"n":2)/);
  });

  if (fixture.name !== 'postgres') return;

  test('a timestamp with a zone compares as it loads in a session that is not in UTC', async () => {
    await fixture.sql('alter table users alter seen_at type timestamptz(3)');
    const { of, prisma } = await opened(undefined, {
      url: withSetting(fixture.url, 'timezone=Europe/Berlin'),
    });
    const [noon, later] = [new Date('2024-07-01T12:00Z'), new Date('2024-07-01T12:30Z')];
    const saved = await of('user').save({ seenAt: later });

    expect(await prisma.user.count({ where: { seenAt: { lt: noon } } })).toBe(0);
    expect(await of('user').removeWhere(rule((user) => user.seenAt.lt(noon)))).toBe(0);
    expect(await of('user').find(rule((user) => user.seenAt.eq(later)))).toEqual([saved]);
  });

  test('a row whose key has microseconds is found, updated and removed', async () => {
    await fixture.sql(
      'create table readings (device integer, at timestamptz, value integer, primary key (device, at))',
    );
    await fixture.sql("insert into readings values (1, '2024-01-01 00:00:00.123456Z', 1)");
    const readings = (await opened()).of('reading');
    const [reading] = await readings.find();
    await readings.save({ ...reading, value: 2 });
    expect(await fixture.sql('select value from readings')).toEqual([{ value: 2 }]);
    expect(await readings.removeWhere(everything())).toBe(1);
  });

  describe('under row security', () => {
    const role = () => fixture.schema;
    const asTenant = () => ({ url: withSetting(fixture.url, `role=${role()}`) });
    beforeEach(() =>
      fixture.sql(`create role ${role()}; grant usage on schema ${role()} to ${role()};
        grant all on teams, teams_id_seq to ${role()}; alter table teams enable row level security;
        create policy own on teams using (cast(tenant as text) = current_setting('app.tenant', true));
        insert into teams (name, tenant) values ('ours', 1), ('theirs', 2)`),
    );
    afterEach(() => fixture.sql(`drop owned by ${role()}; drop role ${role()}`));

    test.each(['for models', 'for all queries'])(
      'an extension that wraps each query in a transaction is refused, %s',
      async (reach) => {
        const { of } = await opened((prisma) => {
          const hook = {
            $allOperations: async ({ args, query }: any) =>
              (
                await prisma.$transaction([
                  prisma.$executeRaw`select set_config('app.tenant', '1', true)`,
                  query(args),
                ])
              )[1],
          };
          return prisma.$extends({ query: reach === 'for models' ? { $allModels: hook } : hook });
        }, asTenant());
        const teams = of('team');

        for (const call of [
          () => teams.save({ tenant: 1 }),
          teams.find,
          teams.count,
          () => teams.remove({ id: 1 }),
        ])
          await expect(call()).rejects.toThrow(/A client extension runs .* set_config on store.connection/);
        expect(await fixture.sql('select id from teams')).toHaveLength(2);
      },
    );

    test("a setting that is made in the store's transaction applies to all of its calls", async () => {
      const { of, store } = await opened(undefined, asTenant());
      const names = await store.transaction(async () => {
        await store.connection.$executeRaw`select set_config('app.tenant', ${'1'}, true)`;
        await of('team').save({ name: 'new', tenant: 1 });
        return (await of('team').find()).map(({ name }: any) => name);
      });
      expect(names).toEqual(['ours', 'new']);
    });
  });
});
