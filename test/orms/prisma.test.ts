import { everything, unique } from 'specwise';
import { PrismaStore } from 'specwise/prisma';
import { pagesOf, rule } from '../support/pages.js';
import { createTables } from '../support/rigs/rig.js';
import { storeSuite } from '../support/rigs/store-suite.js';
import { failure, onEveryDatabase } from '../support/stores.js';
import { connectPrisma, open } from './rig.js';

storeSuite(open);

onEveryDatabase((fixture) => {
  let prisma: any;
  let models: any;
  const sql = (text: string) => fixture.sql(fixture.family === 'mariadb' ? text.replaceAll('"', '`') : text);
  const articles = (client = prisma, options = {}): any =>
    new PrismaStore(client, models).repository('article', {
      uniqueness: (own: any) => unique(own, 'slug'),
      ...options,
    });

  beforeAll(async () => {
    ({ prisma, models } = await connectPrisma(fixture, { isPlain: true }));
    const [state, json, time] = {
      postgres: ['"State"', 'jsonb', 'timestamp(3)'],
      mariadb: ["enum('draft', 'live')", 'json', 'datetime(3)'],
      sqlite: ['text', 'jsonb', 'datetime'],
    }[fixture.family];
    if (fixture.name === 'postgres') await sql(`create type "State" as enum ('draft', 'live')`);
    await sql(
      `create table "Article" (id varchar(40) primary key, slug varchar(40) not null, state ${state} not null, price decimal(10, 2), extra ${json}, "updatedAt" ${time} not null, "deletedAt" ${time})`,
    );
    await sql('create table "Label" (id integer primary key)');
    await sql('create table "_ArticleToLabel" ("A" varchar(40), "B" integer, primary key ("A", "B"))');
    await sql('create table "_Citations" ("A" varchar(40), "B" varchar(40), primary key ("A", "B"))');
  });
  beforeEach(async () => {
    for (const table of ['Article', 'Label', '_ArticleToLabel', '_Citations'])
      await sql(`delete from "${table}"`);
  });
  afterAll(() => prisma.$disconnect());

  test('a write that fails after its first statement stores nothing', async () => {
    const saved = await articles().save({ slug: 'a' });

    await failure(articles().save({ ...saved, slug: 'b', labels: [{ id: 99 }] }));

    expect(await articles().find()).toEqual([saved]);
  });

  test('@default and @updatedAt keep working, and SQL NULL stays so', async () => {
    const first = await articles().save({ slug: 'a', extra: null });
    await sql(`update "Article" set "updatedAt" = '2020-01-01 00:00:00'`);
    const second = await articles().save({ ...(await articles().findByKey(first.id)), slug: 'b' });
    expect([first.state, second.updatedAt >= first.updatedAt]).toEqual(['DRAFT', true]);
    expect(await sql('select slug from "Article" where extra is null')).toEqual([{ slug: 'b' }]);
  });

  test('a Decimal compares and sorts by value, and a mapped enum by its members', async () => {
    const [cheap, dear] = await articles().saveAll([
      { slug: 'a', price: '9.5' },
      { slug: 'b', price: 10.25, state: 'PUBLISHED' },
    ]);
    for (const any of [
      rule((a) => a.price.gt(10)),
      rule((a) => a.price.asNumber().eq(dear.price)),
      rule((a) => a.state.eq('PUBLISHED')),
    ])
      expect([await articles().find(any), any.filter([cheap, dear])]).toEqual([[dear], [dear]]);
    expect(await pagesOf(articles(), 1, { price: 'desc' })).toEqual([[dear.id], [cheap.id]]);
    expect(await articles().save(dear)).toEqual(dear);
    expect(await articles().find(rule((a) => a.state.gt('E')))).toEqual([dear]);
  });

  test('implicit many-to-many links are saved and read, from each side and within one model', async () => {
    const labels = await Promise.all([1, 2].map((id) => prisma.label.create({ data: { id } })));
    const repository = articles(prisma, { relations: ['labels', 'cites'] });
    const old = await repository.save({ slug: 'old', labels });
    await repository.saveAll([
      { slug: 'new', cites: [old] },
      { ...old, labels: [labels[1]] },
    ]);
    const operation = { ...old, labels: { connect: [labels[0]] } };
    await expect(repository.save(operation)).rejects.toThrow('labels must be a list of entities');
    const slugs = async (build: any) => (await repository.find(rule(build))).map(({ slug }: any) => slug);
    expect(await slugs((a: any) => a.cites.some((other: any) => other.labels.length().eq(1)))).toEqual([
      'new',
    ]);
    expect(await slugs((a: any) => a.citedBy.isEmpty().not())).toEqual(['old']);
    expect(
      await (new PrismaStore(prisma, models) as any)
        .repository('label')
        .find(rule((label) => label.articles.isEmpty())),
    ).toEqual([{ id: 1 }]);
  });

  test('runs of keys, and the gaps between them, load exactly', async () => {
    const ids = [-3, ...Array(40).keys(), 42, ...Array.from({ length: 20 }, (_, n) => 50 + n), 99];
    await prisma.label.createMany({ data: [...ids, 41, 43].map((id) => ({ id })) });
    const labels: any = new PrismaStore(prisma, models).repository('label');

    const found = await labels.find(
      rule((label) => label.id.notIn([41, 43])),
      { orderBy: { id: 'desc' } },
    );
    expect(found.map(({ id }: any) => id)).toEqual(ids.toReversed());
  });

  if (fixture.family === 'mariadb')
    test.each([4, 9, 10, 11, 14, 15])('no key is lost to a group_concat_max_len of %i', async (length) => {
      const ids = [1, 12, 123, 1234, 12_345];
      await prisma.label.createMany({ data: ids.map((id) => ({ id })) });
      const store = new PrismaStore<any>(prisma, models);

      const found = await store.transaction(async () => {
        await store.connection.$executeRawUnsafe(`set session group_concat_max_len = ${length}`);
        const labels = await store.repository('label').find();
        await store.connection.$executeRawUnsafe('set session group_concat_max_len = default');
        return labels;
      });
      expect(found).toEqual(ids.map((id) => ({ id })));
    });

  test('a row that a client extension hides stays hidden, and its computed fields load', async () => {
    const extended = prisma.$extends({
      query: {
        article: {
          findMany: ({ args, query }: any) =>
            query({ ...args, where: { AND: [args.where, { deletedAt: null }] } }),
        },
      },
      result: { article: { path: { needs: { slug: true }, compute: ({ slug }: any) => `/${slug}` } } },
    });
    await articles().saveAll(
      ['a', 'b', 'c', 'd', 'e'].map((slug) => ({
        id: slug,
        slug,
        deletedAt: 'abd'.includes(slug) ? new Date() : null,
      })),
    );
    const shown = articles(extended);
    expect([
      await shown.count(),
      await shown.exists(rule((a) => a.id.eq('a'))),
      await pagesOf(shown, 1),
    ]).toEqual([2, false, [['c'], ['e']]]);
    expect(await shown.find(undefined, { offset: 1, limit: 1 })).toMatchObject([{ path: '/e' }]);
    expect((await failure(shown.save({ id: 'a', slug: 'z' }))).code).toBe('ROW_NOT_CHANGED');
    expect([await shown.removeWhere(everything()), await articles().count()]).toEqual([2, 3]);
  });

  test("a refused save keeps other callers' writes", async () => {
    await createTables(fixture.db, fixture.dialect, 'teams');
    await articles().save({ slug: 'a' });
    const others = async () => {
      for (let n = 0; n < 30; n++) await prisma.team.create({ data: {} });
    };
    await Promise.all([
      ...Array.from({ length: 5 }, () => failure(articles().save({ slug: 'a' }))),
      others(),
    ]);
    expect(await prisma.team.count()).toBe(30);
  });

  test('an unknown model, and models of an older schema, are named', () => {
    expect(() => (new PrismaStore(prisma, models) as any).repository('Article')).toThrow(
      'no model "Article". Use one of: team',
    );
    const older = models.models.map((model: any) =>
      model.name === 'Post' ? { ...model, fields: model.fields.slice(1) } : model,
    );
    expect(() => new PrismaStore(prisma, { ...models, models: older })).toThrow(
      'Post differs. Run prisma generate',
    );
  });
});
