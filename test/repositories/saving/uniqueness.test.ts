import {
  allOf,
  type RepositoryDefinition,
  type Specification,
  unique,
  type Uniqueness,
  UniquenessError,
  ValidationError,
  where,
} from 'specwise';
import { failure, onEveryStore } from '../../support/stores.js';

interface Item {
  id?: number;
  name?: string | null;
  code?: string | null;
  shelf?: number | null;
  slot?: number | null;
  deletedAt?: Date | null;
}

const items = (uniqueness: (item: Item) => Specification<Item>): RepositoryDefinition<Item> => ({
  name: 'items',
  key: 'id',
  columns: {
    id: 'integer',
    name: 'text',
    code: 'text',
    shelf: 'integer',
    slot: 'integer',
    deletedAt: 'datetime',
  },
  uniqueness,
});
const live = where<Item>((item) => item.deletedAt.isNull());
const fieldsOf = async (promise: Promise<unknown>) => {
  const error = await failure(promise);
  expect(error).toBeInstanceOf(UniquenessError);
  return error.violations.map(({ fields }: any) => fields);
};

onEveryStore((fixture) => {
  describe.each([false, true])('with indexes: %s', (indexed) => {
    async function open(uniqueness: (item: Item) => Specification<Item>) {
      const repository = await fixture.repository(items(uniqueness));
      if (indexed) await fixture.index(repository, {});
      return repository;
    }

    test('of sixteen callers with one code, one wins and the rest get the ordinary error', async () => {
      const repository = await open((item) => unique(item, 'code'));
      const results = await Promise.allSettled(
        Array.from({ length: 16 }, () => repository.save({ code: 'x' })),
      );

      const losers = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
      expect(losers.map((error) => error instanceof UniquenessError && error.violations)).toEqual(
        Array(15).fill([{ rule: 'unique', fields: ['code'], message: 'code must be unique' }]),
      );
      expect(await repository.count()).toBe(1);
    });

    test("an update may keep its own value, but not take another row's", async () => {
      const repository = await open((item) => unique(item, 'code'));
      await repository.saveAll([
        { id: 1, code: 'a' },
        { id: 2, code: 'b' },
      ]);

      await repository.save({ id: 1, code: 'a', name: 'renamed' });
      expect(await fieldsOf(repository.save({ id: 1, code: 'b' }))).toEqual([['code']]);
      expect(await repository.findByKey(1)).toMatchObject({ code: 'a', name: 'renamed' });
    });

    test('a value is free again once its row has changed or gone', async () => {
      const repository = await open((item) => unique(item, 'code'));
      const first = await repository.save({ code: 'a' });
      await repository.save({ ...first, code: 'b' });
      await repository.remove(await repository.save({ code: 'a' }));

      await expect(repository.save({ code: 'a' })).resolves.toMatchObject({ code: 'a' });
    });

    test('ignoring case covers all scripts, and keeps accents', async () => {
      const repository = await open((item) => unique(item, 'name').ignoringCase());
      await repository.saveAll([{ name: 'Ärm' }, { name: 'Arm' }, { name: 'ΟΔΟΣ' }]);

      expect(await fieldsOf(repository.add({ name: 'ärm' }))).toEqual([['name']]);
      expect(await fieldsOf(repository.add({ name: 'οδος' }))).toEqual([['name']]);
    });

    test('an exact key tells apart case and trailing spaces', async () => {
      const repository = await open((item) => unique(item, 'code'));
      for (const code of ['k', 'k ', 'K']) await repository.add({ code });

      expect(await repository.count()).toBe(3);
      expect(await repository.count(where((item) => item.code.eq('k')))).toBe(1);
    });

    test('a key with a null clashes only with nullsEqual', async () => {
      const lenient = await open((item) => unique(item, 'shelf', 'slot'));
      await lenient.save({ shelf: 1, slot: null });
      await lenient.save({ shelf: 1, slot: null });
      expect(await lenient.removeWhere(allOf())).toBe(2);

      const strict = await open((item) => unique(item, 'shelf', 'slot').nullsEqual());
      await strict.saveAll([
        { shelf: 1, slot: null },
        { shelf: 1, slot: 0 },
        { shelf: null, slot: 1 },
      ]);
      expect(await fieldsOf(strict.save({ shelf: 1 }))).toEqual([['shelf', 'slot']]);
    });

    test('a deleted row frees its code, and cannot come back while that is taken', async () => {
      const repository = await open((item) => unique(item, 'code').among(live));
      const deleted = await repository.save({ code: 'a', deletedAt: new Date() });
      await repository.save({ code: 'a' });
      await repository.save({ code: 'a', deletedAt: new Date() });

      expect(await fieldsOf(repository.save({ code: 'a' }))).toEqual([['code']]);
      expect(await fieldsOf(repository.save({ ...deleted, deletedAt: null }))).toEqual([['code']]);
    });

    test.each([2, 50])('saveAll of %i with one code twice writes nothing', async (size) => {
      const repository = await open((item) => unique(item, 'code'));
      const batch = Array.from({ length: size }, (_, n) => ({ code: `c${n % (size - 1)}` }));

      expect(await fieldsOf(repository.saveAll(batch))).toEqual([['code']]);
      expect(await repository.count()).toBe(0);
    });

    test('clashes with two rows are one error with two violations', async () => {
      const repository = await open((item) => unique(item, 'name').or(unique(item, 'code')));
      await repository.saveAll([
        { name: 'Ada', code: '1' },
        { name: 'Bob', code: '2' },
      ]);

      const error = await failure(repository.save({ name: 'Ada', code: '2' }));
      expect(error.violations.map(({ fields }: any) => fields)).toEqual([['name'], ['code']]);
      expect(error.message).not.toContain('Ada');
    });

    test('a transaction goes on after a refused save', async () => {
      const repository = await open((item) => unique(item, 'code'));
      await repository.save({ code: 'a' });

      await fixture.store.transaction(async () => {
        expect(await fieldsOf(repository.save({ code: 'a' }))).toEqual([['code']]);
        await repository.save({ code: 'b' });
      });
      expect(await repository.count()).toBe(2);
    });
  });

  test('subclasses share the key that their base declares', async () => {
    class Vehicle {
      id?: number;
      kind = 'vehicle';
      constructor(public plate: string) {}
      uniqueness(): Uniqueness {
        return unique(this, 'plate');
      }
    }
    class Car extends Vehicle {
      override kind = 'car';
    }
    class Truck extends Vehicle {
      override kind = 'truck';
    }
    const vehicles = await fixture.repository<Vehicle>({
      name: 'vehicles',
      key: 'id',
      columns: { id: 'integer', kind: 'text', plate: 'text' },
      create: (fields) => Object.assign(new (fields.kind === 'car' ? Car : Truck)(fields.plate), fields),
    });

    expect(await vehicles.save(new Car('P1'))).toBeInstanceOf(Car);
    expect(await fieldsOf(vehicles.save(new Truck('P1')))).toEqual([['plate']]);
    expect(await fieldsOf(vehicles.save({ kind: 'truck', plate: 'P1' } as Vehicle))).toEqual([['plate']]);
  });

  test('any rule can be a uniqueness rule', async () => {
    const bookings = await fixture.repository(
      items((own) =>
        where((other) =>
          allOf(other.code.eq(own.code!), other.shelf.lt(own.slot!), other.slot.gt(own.shelf!)),
        ),
      ),
    );
    const first = await bookings.save({ code: 'room', shelf: 1, slot: 5 });
    await bookings.saveAll([
      { code: 'room', shelf: 5, slot: 9 },
      { code: 'hall', shelf: 1, slot: 5 },
      { ...first, shelf: 0 },
    ]);

    expect(await fieldsOf(bookings.save({ code: 'room', shelf: 4, slot: 6 }))).toEqual([
      ['code', 'shelf', 'slot'],
    ]);
  });

  test('save reports invariants first, and check lists both', async () => {
    const repository = await fixture.repository<Item>({
      ...items((item) => unique(item, 'code')),
      invariants: () => where((item) => item.name.isNotNull()),
    });
    await repository.save({ name: 'n', code: 'a' });

    const error = await failure(repository.save({ code: 'a' }));
    expect([error instanceof ValidationError, error.code, error.violations.length]).toEqual([
      true,
      'VALIDATION',
      1,
    ]);
    expect((await repository.check({ code: 'a' })).map(({ message }) => message)).toEqual([
      'name must be present',
      'code must be unique',
    ]);
    expect(await repository.check({ name: 'n', code: 'b' })).toEqual([]);
    expect(await repository.count()).toBe(1);
  });

  test('add refuses a taken key, with the other rules that it breaks', async () => {
    const repository = await fixture.repository(items((item) => unique(item, 'code')));
    await repository.saveAll([
      { id: 1, code: 'a' },
      { id: 2, code: 'b' },
    ]);

    expect(await fieldsOf(repository.add({ id: 1, code: 'a' }))).toEqual([['id']]);
    expect(await fieldsOf(repository.add({ id: 1, code: 'b' }))).toEqual([['id'], ['code']]);
  });

  test('a key on an unmapped field is refused, even while the field is absent', async () => {
    const repository = await fixture.repository(items((item) => unique(item, 'cdoe' as 'code')));

    await expect(repository.save({ code: 'a' })).rejects.toThrow('reads cdoe of items, which is not mapped');
  });
});
