// A rule in a save is judged on what is stored, wherever the entity itself cannot vouch for a value.
import { unique } from 'specwise';
import { rule } from '../../support/pages.js';
import { failure, onEveryStore } from '../../support/stores.js';

const ROLES: any = { name: 'roles', key: 'id', columns: { id: 'integer', name: 'text' } };
const NOTES: any = { name: 'notes', key: 'id', columns: { id: 'integer', text: 'text' } };
const MEMBERS: any = {
  name: 'members',
  key: 'id',
  columns: { id: 'integer', nick: 'text' },
  relations: {
    role: { one: ROLES, foreignKey: 'role_id' },
    notes: { many: NOTES, foreignKey: 'member_id', load: false },
  },
};

onEveryStore((fixture) => {
  async function members(more: object) {
    const repository = await fixture.repository<any>({ ...MEMBERS, ...more });
    await fixture.store.repository<any>(ROLES).saveAll([
      { id: 1, name: 'admin' },
      { id: 2, name: 'guest' },
      { id: 3, name: 'guest' },
    ]);
    return repository;
  }

  test.each([{ id: 1 }, { id: 1, name: 'guest' }])(
    'an invariant reads the stored row behind the reference %j',
    async (role) => {
      const own = await members({ invariants: () => rule((member) => member.role.name.ne('admin')) });

      expect((await failure(own.save({ role }))).violations).toMatchObject([{ fields: ['role.name'] }]);
      expect(await own.check({ role })).toHaveLength(1);
      expect((await own.save({ role: { id: 2 } })).role).toEqual({ id: 2, name: 'guest' });
      expect(await own.count()).toBe(1);
    },
  );

  test('a unique key reads the stored row behind a reference', async () => {
    const own = await members({ uniqueness: (member: any) => unique(member, 'role.name') });
    await own.save({ role: { id: 2 } });

    expect((await failure(own.save({ role: { id: 3 } }))).code).toBe('UNIQUENESS');
  });

  test("a child's key may read its owner's, also while that is new", async () => {
    const notes = {
      ...NOTES,
      relations: { member: { one: () => definition, foreignKey: 'member_id', load: false } },
      uniqueness: (note: any) => unique(note, 'text', 'member.id'),
    };
    const definition: any = { ...MEMBERS, relations: { notes: { many: notes, foreignKey: 'member_id' } } };
    const own = await fixture.repository<any>(definition);

    expect((await failure(own.save({ notes: [{ text: 'a' }, { text: 'a' }] }))).code).toBe('UNIQUENESS');
    const [first] = await own.saveAll([{ notes: [{ text: 'a' }] }, { notes: [{ text: 'a' }] }]);
    expect((await failure(own.save({ ...first, notes: [...first.notes, { text: 'a' }] }))).code).toBe(
      'UNIQUENESS',
    );
  });

  test('an invariant reads a list that is not loaded', async () => {
    const own = await members({
      invariants: () => rule((member) => member.nick.isNotNull().or(member.notes.isEmpty())),
    });
    const { id } = await own.save({ nick: 'a', notes: [{ text: 'x' }] });

    expect((await failure(own.save({ ...(await own.findByKey(id)), nick: null }))).code).toBe('VALIDATION');
    expect((await own.save({ id, nick: null, notes: [] })).nick).toBeNull();
  });

  test('an invariant compares two decimals by value, as the query does', async () => {
    const dear = rule((film) => film.cost.gt(film.rate));
    const decimal = { type: 'decimal', scale: 2 } as const;
    const films = await fixture.repository<any>({
      name: 'films',
      key: 'id',
      columns: { id: 'integer', cost: decimal, rate: decimal },
      invariants: () => dear,
    });

    await films.save({ cost: '19.99', rate: '4.99' });
    expect((await failure(films.save({ cost: '4.99', rate: '19.99' }))).code).toBe('VALIDATION');
    expect(await films.count(dear)).toBe(1);
  });

  test('a value object is one key, whichever of its fields are absent', async () => {
    const columns = {
      id: 'integer',
      'at.city': { name: 'city', type: 'text' },
      'at.floor': { name: 'floor', type: 'integer' },
    } as const;
    const shops = await fixture.repository<any>({
      name: 'shops',
      key: 'id',
      columns,
      uniqueness: (shop) => unique(shop, 'at'),
    });
    await fixture.index(shops, { at: null });
    await shops.saveAll([
      { at: { city: 'Lima', floor: 1 } },
      { at: { city: 'Lima' } },
      { at: null },
      { at: null },
    ]);

    for (const at of [
      { city: 'Lima', floor: 1 },
      { city: 'Lima', floor: null },
    ])
      expect((await failure(shops.save({ at }))).code).toBe('UNIQUENESS');
  });
});
