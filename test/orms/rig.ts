import { join } from 'node:path';
import * as sqliteAdapter from '@prisma/adapter-better-sqlite3';
import { PrismaMariaDb } from '@prisma/adapter-mariadb';
import { PrismaPg } from '@prisma/adapter-pg';
import { readReplicas } from '@prisma/extension-read-replicas';
import { PrismaStore, withSqliteSupport } from 'specwise/prisma';
import { familyOf } from '../support/databases.js';
import { BERLIN_ON_MARIADB, type OpenRig, type Place, scrambled, unscrambled } from '../support/rigs/rig.js';

// Prisma 6 spells this name with capitals.
const { PrismaBetterSQLite3, PrismaBetterSqlite3 = PrismaBetterSQLite3 }: any = sqliteAdapter;

/** `schemaName` is `types` for the client of the matrix. The other options are those of `PrismaClient`. */
export async function connectPrisma(
  { dialect, url, schema, poolSize = 10, setUp, usesTextProtocol }: Place,
  { isPlain = false, schemaName = '', ...options }: any = {},
) {
  const folder = join(
    process.env.ORM_PACKAGE ?? __dirname,
    'generated',
    [schemaName || [], familyOf(dialect)].flat().join('-'),
  );
  const { PrismaClient, models } = await import(join(folder, 'bundle.cjs'));
  const inBerlin = () => {
    const { hostname: host, port, username: user, password } = new URL(url);
    return { host, port: Number(port), user, password, database: schema, initSql: BERLIN_ON_MARIADB };
  };
  const adapter = {
    postgres: () => new PrismaPg({ connectionString: url, max: poolSize }, { schema }),
    mariadb: () =>
      new PrismaMariaDb(setUp?.isInBerlin ? inBerlin() : `${url}?connectionLimit=${poolSize}`, {
        useTextProtocol: usesTextProtocol,
      }),
    sqlite: () =>
      isPlain ? new PrismaBetterSqlite3({ url }) : withSqliteSupport(new PrismaBetterSqlite3({ url })),
  }[familyOf(dialect)]();
  return { prisma: new PrismaClient({ adapter, ...options }), models };
}

/** An extension that scrambles a field on its way in, and restores it on its way out. */
export const scrambling = (model: string, field: string) => ({
  query: {
    [model]: {
      async $allOperations({ args, query }: any) {
        const value = args.data?.[field];
        const result = await query(
          typeof value === 'string' ? { ...args, data: { ...args.data, [field]: scrambled(value) } } : args,
        );
        for (const row of [result ?? []].flat())
          if (typeof row[field] === 'string') row[field] = unscrambled(row[field]);
        return result;
      },
    },
  },
});

const HIDING = {
  query: {
    item: {
      findMany: ({ args, query }: any) =>
        query({ ...args, where: { AND: [args.where ?? {}, { id: { gt: 0 } }] } }),
    },
  },
};

export const open: OpenRig = async (place) => {
  const { prisma: plain, models } = await connectPrisma(place);
  const { rewritesCode, hidesRows, replicaUrl } = place.setUp ?? {};
  const replicaPlace = {
    ...place,
    url: replicaUrl ?? '',
    schema: /specwise_\w+/.exec(replicaUrl ?? '')?.[0] ?? '',
  };
  const replicas = replicaUrl && readReplicas({ replicas: [(await connectPrisma(replicaPlace)).prisma] });
  const extension = (rewritesCode && scrambling('item', 'code')) || (hidesRows && HIDING) || replicas;
  const prisma = extension ? plain.$extends(extension) : plain;
  const levels = { 'READ COMMITTED': 'ReadCommitted', 'REPEATABLE READ': 'RepeatableRead' };
  return {
    instance: prisma,
    store: (options) => new PrismaStore(prisma, models, options),
    inMemory: () => Promise.resolve(PrismaStore.inMemory(models)),
    owning: (list) => ({ owned: [list] }),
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
open.without = ['caches', 'softDeletes', 'loadsByQuery'];
