// The Prisma part of the program of 0.2.0. Never change it. `models` is prisma-output.txt, which that release's
// generator wrote, and the client is generated from schema.prisma by test/orms/set-up.mjs.
import { PrismaBetterSqlite3 } from '@prisma/adapter-better-sqlite3';
import { unique, where } from 'specwise';
import { type PrismaRow, PrismaStore, withSqliteSupport } from 'specwise/prisma';
import { PrismaClient } from '../../orms/generated/0.2.0/client/client.js';
import { models } from '../../orms/generated/0.2.0/models.js';
import { type Outcome, refusedFields, TABLES } from './outcome.js';

export async function runOnPrisma(): Promise<Outcome & { badges: string[] }> {
  const adapter = withSqliteSupport(new PrismaBetterSqlite3({ url: ':memory:' }));
  const prisma = new PrismaClient({ adapter });
  const badgeTable =
    'create table badges (member_id integer, kind text, level text, extra jsonb, changed datetime, primary key (member_id, kind))';
  for (const statement of [...TABLES, badgeTable]) await prisma.$executeRawUnsafe(statement);
  const store = new PrismaStore(prisma, models);
  const members = store.repository('member', {
    relations: ['team'],
    uniqueness: (member) => unique(member, 'email').ignoringCase(),
  });
  const badges = store.repository('badge');
  const inEngines = where<PrismaRow<PrismaClient, 'member'>>((member) => member.team.name.eq('Engines'));

  const team = await store.repository('team').save({ name: 'Engines' });
  const ada = await members.save({ email: 'ada@example.com', teamId: team.id });
  await prisma.$transaction((tx) => store.join(tx, () => members.add({ email: 'bo@example.com' })));
  await store
    .transaction(async () => {
      await store.connection.member.create({ data: { email: 'cy@example.com' } });
      throw new Error('Undo it.');
    })
    .catch(() => undefined);
  await badges.save({ memberId: ada.id, kind: 'first', level: 'GOLD', extra: null });

  const found = await members.within(inEngines).find();
  const earned = await badges.including('member').find(where((badge) => badge.level.eq('GOLD')));
  const outcome = {
    members: found.map(({ email, team: own }) => `${email} of ${String(own?.name)}`),
    picked: await members.pick(inEngines, ['email', 'team.name']),
    refused: await refusedFields(members.save({ email: 'ADA@example.com' })),
    countAfterRollback: await members.count(),
    badges: earned.map(({ level, member }) => `${String(level)} for ${String(member?.email)}`),
  };
  await prisma.$disconnect();
  return outcome;
}
