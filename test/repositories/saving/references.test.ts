import { everything, unique, where } from 'specwise';
import { ownTable, storedText } from '../../support/own-tables.js';
import { failure, type Fixture, onEveryDatabase, onEveryStore } from '../../support/stores.js';

async function players(fixture: Fixture, columns: object, more: object = {}) {
  const teams = await ownTable(fixture, 'name text', { name: 'text' });
  const [red, blue, green] = await teams.rows.saveAll(['red', 'blue', 'green'].map((name) => ({ name })));
  const relations = { team: { one: teams.definition, foreignKey: 'team_id' } };
  return {
    ...(await ownTable(
      fixture,
      'n integer, team_id integer',
      { n: 'integer', ...columns },
      { relations, ...more },
    )),
    teams,
    red,
    blue,
    green,
  };
}

const teamId = { teamId: { name: 'team_id', type: 'integer' } };

onEveryStore((fixture) => {
  test('of a reference and its mapped foreign key, the one that the caller changed wins', async () => {
    const { rows, red, blue } = await players(fixture, teamId);
    const outcomes: [object, any][] = [
      [{ team: null }, null],
      [{ teamId: null }, null],
      [{ team: blue }, blue],
      [{ teamId: blue.id }, blue],
      [{ team: blue, teamId: blue.id }, blue],
      [{ team: undefined }, red],
      [{ teamId: undefined }, red],
      [{ team: null, teamId: blue.id }, blue],
    ];

    for (const [change, team] of outcomes) {
      const entity = { ...(await rows.save({ team: red })), ...change };
      expect([change, await rows.check(entity), await rows.save(entity)]).toEqual([
        change,
        [],
        { id: entity.id, n: null, team, teamId: team?.id ?? null },
      ]);
    }
  });

  test('if both changed and disagree, that is a violation', async () => {
    const { rows, red, blue, green } = await players(fixture, teamId);
    const loaded = await rows.save({ team: red });
    const entity = { ...loaded, team: blue, teamId: green.id };

    const error = await failure(rows.save(entity));

    expect(error).toMatchObject({ code: 'VALIDATION', violations: [{ fields: ['teamId'] }] });
    expect([await rows.check(entity), await rows.find()]).toEqual([error.violations, [loaded]]);
  });

  test.each(['teamId', 'team.id'])('a rule on %s sees the winner', async (field) => {
    const { rows, red, blue, green } = await players(fixture, teamId, {
      uniqueness: (row: any) => unique(row, field),
      invariants: () => where((row: any) => (field === 'teamId' ? row.teamId : row.team.id).ne(3)),
    });
    const [, loaded] = await rows.saveAll([{ team: red }, { team: blue }]);

    for (const [team, code] of [
      [red, 'UNIQUENESS'],
      [green, 'VALIDATION'],
    ]) {
      for (const entity of [
        { ...loaded, team },
        { ...loaded, teamId: team.id },
        { team },
        { teamId: team.id },
      ]) {
        const error = await failure(rows.save(entity));
        expect([error.code, await rows.check(entity)]).toEqual([code, error.violations]);
      }
    }
    expect(await failure(rows.saveAll([{ id: 1 }, { teamId: red.id }, { team: red }]))).toMatchObject({
      code: 'UNIQUENESS',
    });
  });

  test.each([{}, teamId])('a key is not erased because its target did not load', async (columns) => {
    const { rows, teams, red } = await players(fixture, columns);
    const { id } = await rows.save({ team: red });
    await teams.rows.remove(red);
    const loaded = await rows.findByKey(id);

    await rows.save({ ...loaded, n: 1 });
    await teams.rows.save(red);

    expect([loaded.team, await rows.findByKey(id)]).toMatchObject([null, { n: 1, team: red }]);
    expect(await rows.save({ ...loaded, team: null })).toMatchObject({ team: null });
  });
});

const LOOSE = { sqlite: 'text collate nocase', postgres: 'text collate loose', mariadb: 'varchar(9)' };

onEveryDatabase((fixture) => {
  const members = { name: 'members', key: 'id', columns: { id: 'integer', n: 'integer' } } as const;
  const clubs = { name: 'clubs', key: 'code', columns: { code: 'text', n: 'integer' } } as const;

  beforeEach(async () => {
    if (fixture.name === 'postgres')
      await fixture.sql(
        "create collation if not exists loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
      );
    const type = LOOSE[fixture.family];
    for (const sql of [
      'drop table if exists members',
      'drop table if exists clubs',
      `create table clubs (code ${type} primary key, n integer)`,
      `create table members (id integer primary key, n integer, club_code ${fixture.name === 'sqlite' ? 'text' : type} references clubs (code))`,
      "insert into clubs values ('AB', 1), ('CD', 2)",
      "insert into members values (1, 0, 'ab'), (2, 0, 'AB'), (3, 0, 'cd')",
    ])
      await fixture.sql(sql);
  });

  test("a foreign key that finds its row by the column's collation loads it, and keeps its spelling", async () => {
    const rows = fixture.store.repository<any>({
      ...members,
      relations: { club: { one: clubs, foreignKey: 'club_code' } },
    });
    const loaded = await rows.find();

    await rows.saveAll(loaded.map((row) => ({ ...row, n: 1 })));

    expect(loaded.map(({ club }) => club.code)).toEqual(['AB', 'AB', 'CD']);
    expect(await rows.count(where((row: any) => row.club.code.eq('AB')))).toBe(2);
    expect(await storedText(fixture, 'members', 'club_code')).toEqual(['ab', 'AB', 'cd']);
    await rows.saveAll([
      { ...loaded[0], club: null },
      { ...loaded[2], club: loaded[0].club },
    ]);
    expect(await storedText(fixture, 'members', 'club_code')).toEqual([null, 'AB', 'AB']);
  });

  test('children whose foreign key is spelt otherwise load, stay as they are, and go with their root', async () => {
    const rows = fixture.store.repository<any, string>({
      ...clubs,
      relations: { members: { many: members, foreignKey: 'club_code' } },
    });
    const club = await rows.findByKey('AB');

    expect(club.members.map(({ id }: any) => id)).toEqual([1, 2]);
    expect(await rows.count(where((row: any) => row.members.isEmpty()))).toBe(0);
    await rows.save({ ...club, members: [{ id: 1, n: 5 }] });
    expect(await storedText(fixture, 'members', 'club_code')).toEqual(['ab', 'cd']);
    expect(await rows.removeWhere(everything())).toBe(2);
    expect(await storedText(fixture, 'members', 'id')).toEqual([]);
  });
});
