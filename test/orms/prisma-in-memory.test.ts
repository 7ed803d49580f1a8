import { PrismaStore } from 'specwise/prisma';
import { inMemorySuite } from '../support/rigs/in-memory-suite.js';
import { connectPrisma, open } from './rig.js';

inMemorySuite(open);

test("Prisma's two nulls load as null, and only JSON's fits a required column", async () => {
  const { prisma, models } = await connectPrisma({ dialect: 'sqlite', url: ':memory:' } as any);
  const store: any = PrismaStore.inMemory(models);
  const token = (body: unknown) => store.repository('token').save({ owner: 'a', secret: 'b', body });

  for (const extra of [models.sqlNull, models.jsonNull])
    expect(await store.repository('article').save({ slug: 'a', extra })).toMatchObject({ extra: null });
  await expect(token(models.sqlNull)).rejects.toThrow('is required');
  expect(await token(models.jsonNull)).toMatchObject({ body: null });
  await prisma.$disconnect();
});
