import { PrismaStore } from 'specwise/prisma';
import type { Place } from '../../support/rigs/rig.js';
import { connectPrisma } from '../rig.js';
import type { Oracle } from './values.js';

export { KINDS } from './prisma-kinds.js';

export async function open(place: Place): Promise<Oracle> {
  const { prisma, models } = await connectPrisma(place, { schemaName: 'types' });
  const store: any = new PrismaStore(prisma, models);
  return {
    async insert(table, data) {
      if (!(await prisma[table].create({ data })))
        throw new Error("Prisma's own create does not find the row again.");
    },
    all: (table) => prisma[table].findMany(),
    update: (table, key, note) =>
      prisma[table].update({ where: 'id' in key ? { id_val: key } : key, data: { note } }),
    async requireFollows(table, owners) {
      await prisma[table].createMany({ data: owners.map(({ val }, id) => ({ id, val })) });
      const refs = await prisma[table]
        .findMany({ include: { owner: true } })
        .finally(() => prisma[table].deleteMany());
      if (refs.some(({ owner }: any) => !owner)) throw new Error("Prisma's own include loses the target.");
    },
    repository: (table, options) => store.repository(table, options),
    close: () => prisma.$disconnect(),
  };
}
