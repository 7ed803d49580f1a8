import { PrismaBetterSqlite3 } from '@prisma/adapter-better-sqlite3';
import { PrismaMariaDb } from '@prisma/adapter-mariadb';
import { PrismaPg } from '@prisma/adapter-pg';
import { PrismaStore, withSqliteSupport } from 'specwise/prisma';
import type { OpenRig, Place } from '../support/rigs/rig.js';

export async function connectPrisma(
  { dialect, url, schema, poolSize = 10 }: Place,
  { isPlain = false, ...options }: any = {},
) {
  const [{ PrismaClient }, { models }] = await Promise.all([
    import(`./generated/${dialect}/client/client.js`),
    import(`./generated/${dialect}/specwise/index.js`),
  ]);
  const adapter = {
    postgres: () => new PrismaPg({ connectionString: url, max: poolSize }, { schema }),
    mariadb: () => new PrismaMariaDb(`${url}?connectionLimit=${poolSize}`),
    sqlite: () =>
      isPlain ? new PrismaBetterSqlite3({ url }) : withSqliteSupport(new PrismaBetterSqlite3({ url })),
  }[dialect]();
  return { prisma: new PrismaClient({ adapter, ...options }), models };
}

export const open: OpenRig = async (place) => {
  const { prisma, models } = await connectPrisma(place);
  const levels = { 'READ COMMITTED': 'ReadCommitted', 'REPEATABLE READ': 'RepeatableRead' };
  return {
    store: (options) => new PrismaStore(prisma, models, options),
    repository: (store, model, options) => store.repository(model, options),
    transaction: (level, work) =>
      prisma.$transaction(work, {
        maxWait: 30_000,
        timeout: 30_000,
        ...(place.dialect !== 'sqlite' && { isolationLevel: levels[level] }),
      }),
    addTeam: (handle, name) => handle.team.create({ data: { name } }),
    close: () => prisma.$disconnect(),
  };
};
