import { unique } from 'specwise';
import { MemoryStore } from 'specwise/memory';

const open = (more: object = {}) => new MemoryStore().repository<any>({ name: 'users', key: 'id', ...more });
const byName = (user: any) => unique(user, 'name');
const TEAMS = { name: 'teams', key: 'id' };

test.each<[string, string, object]>([
  ['uniquness', 'uniqueness', { uniquness: byName }],
  ['unique', 'uniqueness', { unique: byName }],
  ['invariant', 'invariants', { invariant: byName }],
  ['verison', 'version', { verison: 'version' }],
  ['Columns', 'columns', { Columns: { id: 'integer' } }],
  ['normalise', 'normalize', { columns: { id: 'integer', name: { type: 'text', normalise: true } } }],
  ['foreign_key', 'foreignKey', { relations: { team: { one: TEAMS, foreign_key: 'team_id' } } }],
  [
    'uniquenes',
    'uniqueness',
    { relations: { team: { one: { ...TEAMS, uniquenes: byName }, foreignKey: 'team_id' } } },
  ],
])('the option %s is an error that names %s', (given, meant, more) => {
  expect(() => open(more)).toThrow(new RegExp(`unknown option ${given}.*Did you mean ${meant}\\?`));
});

test("other extra properties stay the user's own", async () => {
  const users = open({
    label: 'Users',
    keys: ['id'],
    names: 'x',
    created: new Date(),
    uniqueness: byName,
    uniques: byName,
  });
  expect(await users.save({ name: 'a' })).toEqual({ id: 1, name: 'a' });
});

test('a rule where a function that returns one belongs is an error', async () => {
  expect(() => open({ uniqueness: byName({ name: 'a' }) })).toThrow('Pass a function that returns it');
  await expect(open({ uniqueness: () => undefined }).save({})).rejects.toThrow('uniqueness() of users');
});

describe('MemoryStore with no columns', () => {
  test('keeps the class and its rules when a spread copy is saved', async () => {
    class User {
      constructor(readonly name: string) {}
      uniqueness() {
        return byName(this);
      }
    }
    const users = open();
    const [, loaded] = await users.saveAll([new User('taken'), new User('free')]);
    await expect(users.save({ ...loaded, name: 'taken' })).rejects.toMatchObject({ code: 'UNIQUENESS' });
    expect(await users.save({ ...loaded, name: 'other' })).toBeInstanceOf(User);
  });

  test("keeps a class's getters working", async () => {
    class User {
      props: { id?: number; name: string } = { name: 'a' };
      get id() {
        return this.props.id;
      }
      get loud() {
        return this.props.name.toUpperCase();
      }
    }
    const saved = await open().save(new User());
    saved.props.name = 'b';
    expect([saved.id, saved.props.id, saved.loud]).toEqual([1, 1, 'B']);
  });

  test("keeps an object's own getters working", async () => {
    const saved = await open().save({
      name: 'a',
      get loud() {
        return this.name.toUpperCase();
      },
    });
    saved.name = 'b';
    expect(saved.loud).toBe('B');
  });
});
