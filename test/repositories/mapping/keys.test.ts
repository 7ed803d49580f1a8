import { everything, unique } from 'specwise';
import { ownTable } from '../../support/own-tables.js';
import { rule, streamed } from '../../support/pages.js';
import { failure, onEveryStore } from '../../support/stores.js';

const SEATS: any = {
  name: 'seats',
  key: ['hall', 'number'],
  version: 'version',
  columns: { hall: 'text', number: 'integer', version: 'integer', holder: 'text' },
  uniqueness: (seat: any) => unique(seat, 'holder'),
};
const LINES: any = {
  name: 'lines',
  key: ['tenant', 'orderId', 'position'],
  columns: {
    tenant: 'integer',
    orderId: { name: 'order_id', type: 'integer' },
    position: 'integer',
    text: 'text',
  },
};
const CLIENTS: any = {
  name: 'clients',
  key: ['tenant', 'code'],
  columns: { tenant: 'integer', code: 'text', name: 'text' },
};
const ORDERS: any = {
  name: 'orders',
  key: ['tenant', 'id'],
  columns: { tenant: 'integer', id: 'integer' },
  relations: {
    lines: { many: LINES, foreignKey: ['tenant', 'order_id'] },
    client: { one: CLIENTS, foreignKey: ['tenant', 'client_code'] },
    copies: {
      many: CLIENTS,
      through: { name: 'copies', foreignKey: ['tenant', 'order_id'], otherKey: ['tenant', 'client_code'] },
    },
  },
};

onEveryStore((fixture) => {
  describe('a composite key', () => {
    test('works in saves, lookups, versions and removal', async () => {
      const seats = await fixture.repository<any, any>(SEATS);
      const [first] = await seats.saveAll([
        { hall: 'a', number: 1, holder: 'x' },
        { hall: 'A', number: 2 },
        { hall: 'b', number: 1 },
      ]);
      const changed = await seats.save({ ...first, holder: 'y' });
      expect(await seats.findByKey({ hall: 'a', number: 1 })).toEqual({
        hall: 'a',
        number: 1,
        version: 2,
        holder: 'y',
      });
      expect(await seats.findByKey({ hall: 'a', number: 2 })).toBeUndefined();
      for (const stale of [() => seats.save(first), () => seats.remove(first)])
        expect((await failure(stale())).code).toBe('CONCURRENCY');
      expect((await failure(seats.add({ hall: 'b', number: 1 }))).violations).toMatchObject([
        { fields: ['hall', 'number'] },
      ]);
      const [clash] = await seats.check({ hall: 'c', number: 1, holder: 'y' });
      expect(clash!.reasons![0]!.key).toEqual({ hall: 'a', number: 1 });
      await seats.remove(changed);
      expect((await seats.find()).map(({ hall }) => hall)).toEqual(['A', 'b']);
    });

    test('saves, changes, pages and streams thousands of rows', async () => {
      const seats = await fixture.repository<any, any>({ ...SEATS, uniqueness: undefined });
      const given = Array.from({ length: 1200 }, (_, n) => ({
        hall: `h${1000 + (n >> 1)}`,
        number: n % 2,
        holder: null,
      }));
      const saved = await seats.saveAll(given.toReversed());
      await seats.saveAll(saved.map((seat) => ({ ...seat, holder: `${seat.hall}${seat.number}` })));
      const expected = given.map((seat) => ({ ...seat, holder: `${seat.hall}${seat.number}`, version: 2 }));
      expect(await streamed(seats)).toEqual(expected);
      const { next } = await seats.page(everything(), { size: 3, orderBy: { number: 'desc' } });
      expect(
        (await seats.page(everything(), { size: 1, orderBy: { number: 'desc' }, after: next })).items,
      ).toEqual([expected[7]]);
    });

    test('is refused when half of it is missing', async () => {
      const seats = await fixture.repository<any, any>(SEATS);
      expect((await failure(seats.save({ hall: 'a' }))).violations).toMatchObject([{ fields: ['number'] }]);
      for (const attempt of [
        () => seats.findByKey({ hall: 'a' }),
        () => seats.findByKey('a'),
        () => seats.remove({ hall: 'a' }),
      ])
        await expect(attempt()).rejects.toThrow('Pass an object with hall, number');
      expect(await seats.count()).toBe(0);
    });

    test('is held by children, references and links', async () => {
      const orders = await fixture.repository<any, any>(ORDERS);
      const [ours, theirs] = await fixture.store
        .repository<any>(CLIENTS)
        .saveAll([1, 2].map((tenant) => ({ tenant, code: 'c', name: `of ${tenant}` })));
      const [saved, other] = await orders.saveAll([
        {
          tenant: 1,
          id: 1,
          client: ours,
          copies: [ours],
          lines: [
            { position: 1, text: 'a' },
            { position: 2, text: 'b' },
          ],
        },
        { tenant: 2, id: 1, client: theirs, copies: [theirs], lines: [{ position: 1, text: 'c' }] },
      ]);
      expect(other).toEqual({
        tenant: 2,
        id: 1,
        client: theirs,
        copies: [theirs],
        lines: [{ tenant: 2, orderId: 1, position: 1, text: 'c' }],
      });
      expect(
        await orders.count(
          rule((o) => o.client.name.eq('of 1').and(o.lines.length().eq(2)).and(o.copies.length().eq(1))),
        ),
      ).toBe(1);
      for (const mixed of [{ client: theirs }, { copies: [theirs] }])
        expect((await failure(orders.save({ ...saved, ...mixed }))).code).toBe('VALIDATION');

      const changed = await orders.save({
        ...saved,
        client: null,
        copies: [],
        lines: [{ position: 2, text: 'B' }],
      });
      expect(changed).toEqual({
        tenant: 1,
        id: 1,
        client: null,
        copies: [],
        lines: [{ tenant: 1, orderId: 1, position: 2, text: 'B' }],
      });
      await orders.remove(changed);
      expect([await orders.find(), await fixture.store.repository(LINES).count()]).toEqual([[other], 1]);
    });

    test('of a child may hold the key that its new owner is yet to get', async () => {
      const items = {
        name: 'items',
        key: ['listId', 'position'],
        columns: { listId: 'integer', position: 'integer' },
      };
      const lists = await fixture.repository<any>({
        name: 'lists',
        key: 'id',
        columns: { id: 'integer' },
        relations: { items: { many: items, foreignKey: 'listId' } },
      } as any);
      const saved = await lists.saveAll([{ items: [{ position: 1 }] }, { items: [{ position: 1 }] }]);
      expect(saved).toEqual([1, 2].map((id) => ({ id, items: [{ listId: id, position: 1 }] })));
    });

    test('may have a part that the store counts', async () => {
      const { rows } = await ownTable(
        fixture,
        'tenant integer',
        { tenant: 'integer', id: { type: 'integer', generated: true } },
        { key: ['tenant', 'id'] },
      );
      const [first, second] = await rows.saveAll([{ tenant: 0 }, { tenant: 0 }]);
      expect([first, second]).toEqual([
        { tenant: 0, id: 1 },
        { tenant: 0, id: 2 },
      ]);
    });
  });

  test('a key inside a value object works in every method, and as a foreign key', async () => {
    class Code {
      readonly #value: string;
      constructor(value: string) {
        this.#value = value;
      }
      get value() {
        return this.#value;
      }
    }
    const revived = ({ value }: any) => new Code(value);
    const notes = {
      name: 'notes',
      key: 'id',
      columns: { id: 'integer', 'owner.value': { name: 'owner', type: 'text' } },
      revive: { owner: revived },
    };
    const users = await fixture.repository<any, any>({
      name: 'users',
      key: 'id.value',
      newKey: () => new Code('made'),
      columns: { 'id.value': { name: 'id', type: 'text' }, name: 'text' },
      revive: { id: revived },
      relations: { notes: { many: notes, foreignKey: 'owner' } },
    } as any);
    const [made, given] = await users.saveAll([{ notes: [{}] }, { id: new Code('given') }]);
    expect([made.id.value, made.notes[0].owner.value, given.id instanceof Code]).toEqual([
      'made',
      'made',
      true,
    ]);
    await users.save({ ...given, name: 'changed' });
    for (const key of [new Code('given'), 'given']) expect((await users.findByKey(key)).name).toBe('changed');
    const { next } = await users.page(everything(), { size: 1 });
    expect((await users.page(everything(), { size: 1, after: next })).items[0].id.value).toBe('made');
    await users.remove(made);
    expect(await users.count()).toBe(1);
  });
});
