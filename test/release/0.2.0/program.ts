// A program as a user of 0.2.0 would write it. It must keep compiling and running, so never change it.
import Database from 'better-sqlite3';
import { relations } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import {
  type CheckOptions,
  type FindOptions,
  type OrderOptions,
  type PageOptions,
  type Picked,
  type RepositoryDefinition,
  type Specification,
  type StoreRepository,
  unique,
  where,
} from 'specwise';
import { DrizzleStore, type OrmOptions, registerSqliteFunctions } from 'specwise/drizzle';
import { MemoryStore } from 'specwise/memory';
import { type OrmRepository, TypeOrmStore } from 'specwise/typeorm';
import { DataSource, EntitySchema } from 'typeorm';
import { type Outcome, refusedFields, TABLES } from './outcome.js';

interface Team {
  id: number;
  name: string;
}

interface Member {
  id: number;
  email: string;
  team: Team | null;
}

const inEngines = where<{ team?: { name: string } | null }>((member) => member.team.name.eq('Engines'));

export async function runOnTypeOrm(): Promise<Outcome> {
  const id = { type: 'integer', primary: true, generated: true } as const;
  const TeamSchema = new EntitySchema<Team>({ name: 'teams', columns: { id, name: { type: 'text' } } });
  const MemberSchema = new EntitySchema<Member>({
    name: 'members',
    columns: { id, email: { type: 'text' } },
    relations: { team: { type: 'many-to-one', target: 'teams' } },
  });
  const source = await new DataSource({
    type: 'better-sqlite3',
    database: ':memory:',
    entities: [TeamSchema, MemberSchema],
    synchronize: true,
    prepareDatabase: registerSqliteFunctions,
  }).initialize();
  const store = new TypeOrmStore(source, { lockTable: false }).guard();
  const options: OrmOptions<Member> = { uniqueness: (member) => unique(member, 'email').ignoringCase() };
  const members: OrmRepository<Member> = store.repository(MemberSchema, options);

  const team = await store.repository(TeamSchema).save({ name: 'Engines' });
  await members.save({ email: 'ada@example.com', team });
  await source.transaction((manager) => store.join(manager, () => members.add({ email: 'bo@example.com' })));
  await store
    .transaction(async () => {
      await store.connection.save(MemberSchema, { email: 'cy@example.com' });
      throw new Error('Undo it.');
    })
    .catch(() => undefined);

  const found = await members.within(inEngines).including('team').find();
  const outcome = {
    members: found.map(({ email, team: own }) => `${email} of ${String(own?.name)}`),
    picked: await members.pick(inEngines, ['email', 'team.name']),
    refused: await refusedFields(members.save({ email: 'ADA@example.com' })),
    countAfterRollback: await members.count(),
  };
  await source.destroy();
  return outcome;
}

export async function runOnDrizzle(): Promise<Outcome> {
  const teams = sqliteTable('teams', { id: integer().primaryKey(), name: text().notNull() });
  const table = sqliteTable('members', {
    id: integer().primaryKey(),
    email: text().notNull(),
    teamId: integer(),
  });
  const ofMembers = relations(table, ({ one }) => ({
    team: one(teams, { fields: [table.teamId], references: [teams.id] }),
  }));
  const client = new Database(':memory:').exec(TABLES.join(';'));
  registerSqliteFunctions(client);
  const store = new DrizzleStore(drizzle(client, { schema: { teams, table, ofMembers } }));
  const members = store.repository(table, {
    relations: ['team'],
    uniqueness: (member) => unique(member, 'email').ignoringCase(),
  });
  for (const statement of members.uniqueIndexes({ email: '' })) client.exec(statement);

  const team = await store.repository(teams).save({ name: 'Engines' });
  await members.saveAll([{ email: 'ada@example.com', teamId: team.id }, { email: 'bo@example.com' }]);
  await store
    .transaction(async () => {
      await store.connection.insert(table).values({ email: 'cy@example.com' });
      throw new Error('Undo it.');
    })
    .catch(() => undefined);

  const found = await members.within(inEngines).find();
  const outcome = {
    members: found.map(({ email, team: own }) => `${email} of ${String(own?.name)}`),
    picked: await members.pick(inEngines, ['email', 'team.name']),
    refused: await refusedFields(members.save({ email: 'ADA@example.com' })),
    countAfterRollback: await members.count(),
  };
  client.close();
  return outcome;
}

/** Every member of `StoreRepository`, by hand. A new required member would stop this from compiling. */
class Members implements StoreRepository<Member> {
  constructor(private readonly inner: StoreRepository<Member>) {}

  find = (rule?: Specification<Member>, options?: FindOptions<Member>) => this.inner.find(rule, options);
  findFirst = (rule: Specification<Member>, options?: OrderOptions<Member>) =>
    this.inner.findFirst(rule, options);
  findOne = (rule: Specification<Member>) => this.inner.findOne(rule);
  findOneOr = (rule: Specification<Member>, other: Member) => this.inner.findOneOr(rule, other);
  getOne = (rule: Specification<Member>) => this.inner.getOne(rule);
  findByKey = (key: number) => this.inner.findByKey(key);
  exists = (rule: Specification<Member>) => this.inner.exists(rule);
  count = (rule?: Specification<Member>) => this.inner.count(rule);
  page = (rule: Specification<Member>, options: PageOptions<Member>) => this.inner.page(rule, options);
  stream = (rule: Specification<Member>, options?: OrderOptions<Member>) => this.inner.stream(rule, options);
  check = (member: Member, options: CheckOptions = {}) => this.inner.check(member, options);
  add = (member: Member) => this.inner.add(member);
  save = (member: Member) => this.inner.save(member);
  saveAll = (members: Iterable<Member>) => this.inner.saveAll(members);
  remove = (member: Member) => this.inner.remove(member);
  removeWhere = (rule: Specification<Member>) => this.inner.removeWhere(rule);

  including(...names: string[]): this {
    return new Members(this.inner.including(...(names as 'team'[]))) as this;
  }

  within(rule: Specification<Member>): this {
    return new Members(this.inner.within(rule)) as this;
  }

  pick<Path extends string>(
    rule: Specification<Member>,
    fields: readonly string[],
    options?: FindOptions<Member>,
  ): Promise<Picked<Member, Path>[]> {
    return this.inner.pick(rule, fields as 'id'[], options) as Promise<never[]>;
  }
}

export async function runOnOwnRepository(): Promise<Outcome> {
  const TEAMS: RepositoryDefinition<Team> = { name: 'teams', key: 'id' };
  const store = new MemoryStore();
  const members: StoreRepository<Member> = new Members(
    store.repository<Member>({
      name: 'members',
      key: 'id',
      relations: { team: { one: TEAMS, foreignKey: 'teamId', load: false } },
      uniqueness: (member) => unique(member, 'email').ignoringCase(),
    }),
  );

  const team = await store.repository(TEAMS).save({ id: 1, name: 'Engines' });
  await members.saveAll([
    { id: 1, email: 'ada@example.com', team },
    { id: 2, email: 'bo@example.com', team: null },
  ]);
  await store
    .transaction(async () => {
      await members.add({ id: 3, email: 'cy@example.com', team });
      throw new Error('Undo it.');
    })
    .catch(() => undefined);

  const found = await members.within(inEngines).including('team').find();
  return {
    members: found.map(({ email, team: own }) => `${email} of ${String(own?.name)}`),
    picked: await members.pick(inEngines, ['email', 'team.name']),
    refused: await refusedFields(members.save({ id: 4, email: 'ADA@example.com', team })),
    countAfterRollback: await members.count(),
  };
}
