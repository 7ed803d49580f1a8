import { everything, type RepositoryDefinition, unique, where } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { failure, onEveryDatabase, onEveryStore } from '../../support/stores.js';

interface Country {
  code: string;
  name: string;
}
interface Customer {
  id?: number;
  name: string;
  country?: Country | null;
}
interface Note {
  id?: number;
  text: string;
}
interface Line {
  id?: number;
  orderId?: number;
  sku: string;
  notes?: Note[];
}
interface Order {
  id?: number;
  number?: string;
  customer?: Customer | null;
  lines?: Line[];
}

const countries: RepositoryDefinition<Country, string> = {
  name: 'countries',
  key: 'code',
  columns: { code: 'text', name: 'text' },
};
const customers: RepositoryDefinition<Customer> = {
  name: 'customers',
  key: 'id',
  columns: { id: 'integer', name: 'text' },
  relations: { country: { one: countries, foreignKey: 'country_code' } },
};
const notes: RepositoryDefinition<Note> = {
  name: 'notes',
  key: 'id',
  columns: { id: 'integer', text: 'text' },
};
const lines: RepositoryDefinition<Line> = {
  name: 'lines',
  key: 'id',
  columns: { id: 'integer', orderId: { name: 'order_id', type: 'integer' }, sku: 'text' },
  relations: { notes: { many: notes, foreignKey: 'line_id' } },
  invariants: () => where((line) => line.sku.ne('')),
  uniqueness: (line) => unique(line, 'orderId', 'sku'),
};
const orders: RepositoryDefinition<Order> = {
  name: 'orders',
  key: 'id',
  columns: { id: 'integer', number: 'text' },
  relations: {
    customer: { one: customers, foreignKey: 'customer_id' },
    lines: { many: lines, foreignKey: 'order_id' },
  },
  uniqueness: (order) => unique(order, 'customer.id', 'number'),
};

const skus = (...names: string[]) => names.map((sku) => ({ sku }));
const ids = (found: { id?: number }[]) => found.map(({ id }) => id);

onEveryStore((fixture) => {
  async function open() {
    const repository = await fixture.repository(orders);
    const people = fixture.store.repository(customers);
    const norway = await fixture.store.repository(countries).save({ code: 'NO', name: 'Norway' });
    const [zoe, ada] = await people.saveAll([{ name: 'Zoe', country: norway }, { name: 'Ada' }]);
    const stored = async () => [
      await fixture.store.repository(lines).count(),
      await fixture.store.repository(notes).count(),
    ];
    return { repository, people, zoe: zoe!, ada: ada!, stored };
  }

  test('a root is saved and loaded with its references and children, to any depth', async () => {
    const { repository, zoe } = await open();
    const saved = await repository.save({
      number: 'A',
      customer: zoe,
      lines: [{ sku: 'x', notes: [{ text: 'gift' }] }, { sku: 'y' }],
    });

    expect(saved).toStrictEqual({
      id: 1,
      number: 'A',
      customer: { id: 1, name: 'Zoe', country: { code: 'NO', name: 'Norway' } },
      lines: [
        { id: 1, orderId: 1, sku: 'x', notes: [{ id: 1, text: 'gift' }] },
        { id: 2, orderId: 1, sku: 'y', notes: [] },
      ],
    });
    expect(await repository.find()).toStrictEqual([saved]);
  });

  test('only the key of a reference is saved, and a changed customer shows in its orders', async () => {
    const { repository, people, ada } = await open();
    const saved = await repository.save({ customer: { ...ada, name: 'Not saved' } });
    await people.save({ ...ada, name: 'Renamed' });

    expect(saved.customer?.name).toBe('Ada');
    expect(await repository.find(where((order) => order.customer.name.eq('Renamed')))).toMatchObject([
      { customer: { name: 'Renamed' } },
    ]);
    await people.remove(ada);
    expect(await repository.find(where((order) => order.customer.isNull()))).toMatchObject([
      { customer: null },
    ]);
  });

  test('an order with three matching lines is found and counted once', async () => {
    const { repository } = await open();
    await repository.save({ lines: skus('a1', 'a2', 'a3') });
    const rule = where<Order>((order) => order.lines.some((line) => line.sku.startsWith('a')));

    expect([(await repository.find(rule)).length, await repository.count(rule)]).toEqual([1, 1]);
  });

  test('a path through a missing reference is absent, in rules and in order', async () => {
    const { repository, zoe, ada } = await open();
    await repository.saveAll([{}, { customer: zoe }, { customer: ada }]);

    expect(ids(await repository.find(where((order) => order.customer.country.name.ne('Norway'))))).toEqual([
      1, 3,
    ]);
    expect(ids(await repository.find(undefined, { orderBy: { 'customer.name': 'asc' } }))).toEqual([3, 2, 1]);
    expect(ids(await repository.find(undefined, { orderBy: { 'customer.country.name': 'desc' } }))).toEqual([
      1, 3, 2,
    ]);
    await expect(repository.find(undefined, { orderBy: { 'lines.sku': 'asc' } as any })).rejects.toThrow(
      'orderBy names lines.sku',
    );
  });

  test('a save changes, adds and drops children, and a removal takes them all', async () => {
    const { repository, stored } = await open();
    const saved = await repository.save({
      lines: ['x', 'y'].map((sku) => ({ sku, notes: [{ text: sku }] })),
    });
    const other = await repository.save({ lines: skus('x') });

    const changed = await repository.save({
      ...saved,
      lines: [{ ...saved.lines![0]!, sku: 'z' }, { sku: 'y' }],
    });
    expect(changed.lines).toMatchObject([
      { id: 1, sku: 'z', notes: [{ text: 'x' }] },
      { sku: 'y', notes: [] },
    ]);
    expect(await stored()).toEqual([3, 1]);

    await repository.remove(changed);
    expect([await stored(), await repository.find()]).toEqual([[1, 0], [other]]);
  });

  test('a list that is undefined leaves the children alone, and an empty one drops them', async () => {
    const { repository } = await open();
    const { id } = await repository.save({ lines: skus('x') });

    expect((await repository.save({ id, number: 'A' })).lines).toHaveLength(1);
    expect((await repository.save({ id, lines: [] })).lines).toEqual([]);
  });

  test('removeWhere can choose roots by their children', async () => {
    const { repository, stored } = await open();
    await repository.saveAll([
      { lines: [{ sku: 'x', notes: [{ text: 'n' }] }, { sku: 'y' }] },
      { lines: skus('y') },
    ]);

    expect(await repository.removeWhere(where((order) => order.lines.some((line) => line.sku.eq('x'))))).toBe(
      1,
    );
    expect([await stored(), await repository.count()]).toEqual([[1, 0], 1]);
  });

  test("children's own rules hold, check agrees, and nothing is half written", async () => {
    const { repository, stored } = await open();
    const owner = await repository.save({ lines: skus('x') });
    const refused: [Order, string][] = [
      [{ lines: skus('a', '') }, 'lines.1.sku'],
      [{ lines: skus('a', 'a') }, 'lines.1.orderId,lines.1.sku'],
      [{ lines: owner.lines }, 'lines.0.id'],
      [{ customer: { name: 'Unsaved' } }, 'customer'],
      [{ lines: [null as any] }, 'lines'],
    ];

    for (const [order, fields] of refused) {
      const { violations } = await failure(repository.save(order));
      expect(violations.map((violation: any) => violation.fields.join())).toEqual([fields]);
      expect(await repository.check(order)).toEqual(violations);
    }
    expect([await stored(), await repository.find()]).toEqual([[1, 0], [owner]]);
    expect(await repository.check({ ...owner, lines: skus('x') })).toEqual([]);
  });

  test("a key may include a reference's key", async () => {
    const { repository, zoe, ada } = await open();
    await fixture.index(repository, {});
    await repository.saveAll([
      { customer: zoe, number: 'A' },
      { customer: ada, number: 'A' },
    ]);

    await expect(repository.save({ customer: zoe, number: 'A' })).rejects.toMatchObject({
      violations: [{ fields: ['customer.id', 'number'] }],
    });
  });

  test('a table can refer to itself through a second mapping, beside its mapped foreign key', async () => {
    const brief = {
      name: 'staff',
      key: 'id',
      columns: { id: 'integer', name: 'text', bossId: { name: 'boss_id', type: 'integer' } },
    } as const;
    const staff = await fixture.repository<any>({
      ...brief,
      relations: { boss: { one: brief, foreignKey: 'boss_id' } },
    });
    const ada = await staff.save({ name: 'Ada' });
    await staff.saveAll([
      { name: 'Bob', boss: ada },
      { name: 'Ada', bossId: ada.id },
    ]);

    expect(await staff.find(where((person: any) => person.name.eq(person.boss.name)))).toMatchObject([
      { id: 3, bossId: 1 },
    ]);
    await expect(staff.save({ boss: ada, bossId: 2 })).rejects.toThrow('bossId must be the key of boss');
    expect(await staff.removeWhere(where((person: any) => person.boss.name.eq('Ada')))).toBe(2);
  });
});

onEveryDatabase((fixture) => {
  test('relations load in one query each, however many rows there are', async () => {
    const repository = await fixture.repository(orders);
    const country = await fixture.store.repository(countries).save({ code: 'NO', name: 'Norway' });
    const people = await fixture.store
      .repository(customers)
      .saveAll(Array.from({ length: 1200 }, () => ({ name: 'c', country })));
    await repository.saveAll(
      people.map((customer) => ({ customer, lines: [{ sku: 'x', notes: [{ text: 'n' }] }] })),
    );
    fixture.statements = [];

    const found = await repository.find(everything());

    expect(fixture.statements).toHaveLength(5);
    expect(
      found.filter(
        (order) =>
          order.lines![0]!.orderId === order.id &&
          order.lines![0]!.notes!.length === 1 &&
          order.customer!.country,
      ),
    ).toHaveLength(1200);
  });
});

test('MemoryStore follows relations with no columns too', async () => {
  const store = new MemoryStore();
  const [bareCustomers, bareLines] = [
    { name: 'customers', key: 'id' },
    { name: 'lines', key: 'id' },
  ];
  const repository = store.repository<any>({
    name: 'orders',
    key: 'id',
    relations: {
      customer: { one: bareCustomers, foreignKey: 'customer_id' },
      lines: { many: bareLines, foreignKey: 'order_id' },
    },
  });
  await repository.save({
    customer: await store.repository<any>(bareCustomers).save({ name: 'Ada' }),
    lines: skus('x'),
  });
  await store.repository<any>(bareCustomers).save({ id: 1, name: 'Renamed' });
  await store.repository<any>(bareLines).save({ id: 1, sku: 'y' });

  expect(
    await repository.find(
      where((o: any) => o.customer.name.eq('Renamed').and(o.lines.some((l: any) => l.sku.eq('y')))),
    ),
  ).toStrictEqual([{ id: 1, customer: { id: 1, name: 'Renamed' }, lines: [{ id: 1, sku: 'y' }] }]);
});
