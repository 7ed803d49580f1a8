import fc from 'fast-check';
import { where } from 'specwise';
import { applySpecification } from 'specwise/typeorm';
import { DataSource, EntitySchema } from 'typeorm';
import { familyOf } from '../../support/databases.js';
import { expectAgreement, ORM_VALUES } from '../../support/agreement.js';
import { LABELS, LONG, rules, type Shape, valuesOf } from '../../support/arbitraries.js';
import { onEveryDatabase } from '../../support/stores.js';
import { typeormOptions } from '../../support/typeorm.js';

const OWN: Shape = {
  name: 'text',
  state: 'enum',
  count: 'integer',
  weight: 'number',
  flag: 'boolean',
  at: 'datetime',
  until: 'datetime',
  place: { city: 'text' },
};
const NAMED: Shape = { name: 'text' };
const SHAPE: Shape = {
  ...OWN,
  owner: { ...NAMED, things: [{ count: 'integer' }] },
  parts: [NAMED],
  tags: [{ ...NAMED, things: [{ flag: 'boolean' }] }],
  label: NAMED,
};

function entities(dialect: string) {
  const optional = (columns: object) =>
    Object.fromEntries(
      Object.entries(columns).map(([name, column]) => [name, { nullable: true, ...column }]),
    );
  const entity = (name: string, columns: object, relations: any, more = {}) =>
    new EntitySchema<any>({
      name,
      columns: { id: { type: Number, primary: true }, ...optional({ name: { type: String }, ...columns }) },
      relations,
      ...more,
    } as any);
  const instant = dialect === 'postgres' ? { type: 'timestamp' } : { type: 'datetime', precision: 3 };
  const place = new EntitySchema<any>({
    name: 'Place',
    columns: optional({ city: { type: String } }),
  });
  return [
    entity(
      'Thing',
      {
        state: { type: dialect === 'sqlite' ? 'simple-enum' : 'enum', enum: LABELS },
        count: { type: Number, name: 'how many' },
        weight: { type: familyOf(dialect) === 'mariadb' ? 'double' : 'double precision' },
        flag: { type: Boolean },
        at: instant,
        until: instant,
        serial: { type: 'bigint' },
        born: { type: 'date' },
        list: { type: 'simple-array' },
        rank: { type: 'simple-enum', enum: [1, 2] },
        price: {
          type: 'decimal',
          precision: 10,
          scale: 2,
          transformer: { to: (price: unknown) => price, from: Number },
        },
        cents: {
          type: Number,
          transformer: {
            to: (amount?: number) => amount && amount * 100,
            from: (cents: number) => cents / 100,
          },
        },
      },
      {
        owner: { type: 'many-to-one', target: 'Owner', inverseSide: 'things' },
        parts: { type: 'one-to-many', target: 'Part', inverseSide: 'thing' },
        tags: { type: 'many-to-many', target: 'Tag', inverseSide: 'things', joinTable: true },
        label: { type: 'one-to-one', target: 'Label', inverseSide: 'thing' },
      },
      { embeddeds: { place: { schema: place } } },
    ),
    entity('Owner', {}, { things: { type: 'one-to-many', target: 'Thing', inverseSide: 'owner' } }),
    entity(
      'Part',
      { deletedAt: { ...instant, deleteDate: true } },
      { thing: { type: 'many-to-one', target: 'Thing', inverseSide: 'parts' } },
    ),
    entity('Tag', {}, { things: { type: 'many-to-many', target: 'Thing', inverseSide: 'tags' } }),
    entity(
      'Label',
      {},
      { thing: { type: 'one-to-one', target: 'Thing', inverseSide: 'label', joinColumn: true } },
    ),
  ];
}

onEveryDatabase((fixture) => {
  let source: DataSource;
  const things = () => source.getRepository<any>('Thing');
  const query = () => things().createQueryBuilder('the thing').orderBy('id');
  const idsOf = async (build: (thing: any) => any, builder = query()) =>
    (await applySpecification(builder, where(build)).select('id').getRawMany()).map(({ id }) => id);

  beforeAll(async () => {
    source = await new DataSource(typeormOptions(fixture, entities(fixture.name))).initialize();
    const save = (entity: string, shape: Shape, numRuns: number, more: (id: number) => object = () => ({})) =>
      source
        .getRepository<any>(entity)
        .save(
          fc
            .sample(valuesOf(shape, ORM_VALUES), { seed: 5, numRuns })
            .map((row, n) => ({ ...row, place: row.place ?? { city: null }, id: n + 1, ...more(n + 1) })),
        );
    await save('Owner', NAMED, 5);
    await save('Tag', NAMED, 6);
    await save('Thing', OWN, 20, (id) => ({
      owner: id % 6 ? { id: id % 6 } : null,
      tags: [1, 2, 3, 4, 5, 6].filter((tag) => (id * tag) % 7 < 2).map((tag) => ({ id: tag })),
      ...(id < 3 && {
        serial: String(id + 8),
        price: id + 8.5,
        born: id === 1 ? '2024-01-01' : '9999-12-31',
        rank: id,
      }),
    }));
    await save('Part', NAMED, 25, (id) => ({
      thing: { id: (id % 14) + 1 },
      deletedAt: id % 4 ? null : new Date(),
    }));
    await save('Label', NAMED, 10, (id) => ({ thing: { id: id * 2 } }));
  });
  afterAll(() => source.destroy());

  test(
    'a rule selects the entities of TypeORM that isSatisfiedBy does, through every kind of relation',
    async () => {
      const rows = await things().find({
        relations: { owner: { things: true }, parts: true, tags: { things: true }, label: true },
      });

      await expectAgreement(rows, rules(SHAPE, { stored: ORM_VALUES, mistyped: false }), (rule) =>
        applySpecification(things().createQueryBuilder('thing'), rule).getMany(),
      );
    },
    LONG,
  );

  test('an earlier or cannot let in what the rule refuses, and two rules both apply', async () => {
    const either = () => query().where('id = 1').orWhere('id = :id or id = 3', { id: 2 });

    expect(await idsOf((thing) => thing.id.gt(1), either())).toEqual([2, 3]);
    expect(
      await idsOf(
        (thing) => thing.id.gt(1),
        applySpecification(
          either(),
          where((thing) => thing.id.lt(3)),
        ),
      ),
    ).toEqual([2]);
  });

  test('paging and counting see each entity once, beside a join', async () => {
    const rule = where<any>((thing) => thing.parts.length().gt(1));
    const expected = rule.filter(await things().find({ relations: { parts: true }, order: { id: 'ASC' } }));
    const builder = things()
      .createQueryBuilder('thing')
      .leftJoinAndSelect('thing.parts', 'part')
      .orderBy('thing.id')
      .take(2);

    const [page, count] = await applySpecification(builder, rule).getManyAndCount();

    expect([page.map(({ id }) => id), count]).toEqual([
      expected.slice(0, 2).map(({ id }) => id),
      expected.length,
    ]);
  });

  test('withDeleted lets rules see soft-deleted children', async () => {
    const hasDeleted = (thing: any) => thing.parts.some((part: any) => part.deletedAt.isNotNull());

    expect(await idsOf(hasDeleted)).toEqual([]);
    expect(await idsOf(hasDeleted, query().withDeleted())).toHaveLength(6);
  });

  test('updates and deletes take a rule', async () => {
    const owners = source.getRepository<any>('Owner');
    await owners.save({ id: 99, name: 'unused' });
    const unused = where<any>((owner) => owner.things.isEmpty());

    const updated = await applySpecification(
      owners.createQueryBuilder().update().set({ name: 'gone' }),
      unused,
    ).execute();
    const deleted = await applySpecification(owners.createQueryBuilder().delete(), unused).execute();

    expect([updated.affected, deleted.affected, await owners.count()]).toEqual([1, 1, 5]);
  });

  test('bigints, decimals, days and numeric enums take the operands that their fields have', async () => {
    expect(await idsOf((thing) => thing.serial.in(['10', 10n]).and(thing.serial.gt(9)))).toEqual([2]);
    expect(await idsOf((thing) => thing.price.gt(9.5))).toEqual([2]);
    expect(await idsOf((thing) => thing.born.lt('2024-01-02'))).toEqual([1]);
    expect(await idsOf((thing) => thing.born.eq('9999-12-31'))).toEqual([2]);
    expect(await idsOf((thing) => thing.rank.eq(2))).toEqual([2]);
  });

  test('what SQL cannot answer is refused by name', async () => {
    await expect(idsOf((thing) => thing.serial.gt('9'))).rejects.toThrow(/on serial .* whole number/);
    await expect(idsOf((thing) => thing.cents.gt(1))).rejects.toThrow(/on cents .* transformer/);
    await expect(idsOf((thing) => thing.cents.gt(thing.count))).rejects.toThrow(/on cents .* transformer/);
    await expect(idsOf((thing) => thing.list.eq('a'))).rejects.toThrow('it is an object or a list');
    await expect(idsOf((thing) => thing.owner.missing.eq(1))).rejects.toThrow('not mapped');
    expect(() =>
      applySpecification(
        things() as any,
        where((thing: any) => thing.id.eq(1)),
      ),
    ).toThrow('needs a query builder');
  });
});
