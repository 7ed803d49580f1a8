// A store against the ORM's own query, and against a transaction that checks and writes by hand in that ORM.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { asc, eq, lte } from 'drizzle-orm';
import { unique, where } from 'specwise';
import { LessThanOrEqual } from 'typeorm';
import { connect } from '../../docs/examples/connect.ts';

import { run, scratchDatabase } from '../support/databases.ts';
import { createTables } from '../support/rigs/rig.ts';
import { NAMES } from './database.mjs';
import { alternate, range, reportRatio, requireSameAnswers } from './timing.mjs';

const [orm, dialect] = process.argv.slice(2);
const { url, schema, drop } = await scratchDatabase(dialect);
const { db } = connect(url);
await createTables(db, dialect, 'claims');
await run(db, 'create unique index by_round on claims (round)');
const { open } = createRequire(import.meta.url)(
  orm === 'prisma' ? '../orms/rig.ts' : `../support/rigs/${orm}.ts`,
);
const rig = await open({ dialect, url, schema });
const store = rig.store();
const claims = rig.repository(store, 'claim', { uniqueness: (claim) => unique(claim, 'round') });
const own = store.connection;
const table = own._?.fullSchema?.claim;

/** Each returns the stored row, as a save does. */
const BY_HAND = {
  typeorm: {
    name: 'TypeORM',
    find: () => own.find('claim', { where: { id: LessThanOrEqual(1000) }, order: { id: 'ASC' } }),
    save: (claim) =>
      own.transaction(async (manager) => {
        assert.ok(!(await manager.existsBy('claim', { round: claim.round })));
        return manager.save('claim', { ...claim });
      }),
  },
  drizzle: {
    name: 'Drizzle',
    find: async () => own.select().from(table).where(lte(table.id, 1000)).orderBy(asc(table.id)),
    async save(claim) {
      const rivals = (tx) => tx.select({ id: table.id }).from(table).where(eq(table.round, claim.round));
      if (dialect === 'sqlite')
        return own.transaction(
          (tx) => (assert.ok(!rivals(tx).get()), tx.insert(table).values(claim).returning().get()),
        );
      return own.transaction(async (tx) => {
        assert.equal((await rivals(tx)).length, 0);
        const insert = tx.insert(table).values(claim);
        return {
          ...claim,
          ...(await (dialect === 'mariadb' ? insert.$returningId() : insert.returning()))[0],
        };
      });
    },
  },
  prisma: {
    name: 'Prisma',
    find: async () => own.claim.findMany({ where: { id: { lte: 1000 } }, orderBy: { id: 'asc' } }),
    save: (data) =>
      own.$transaction(async (tx) => {
        assert.ok(!(await tx.claim.findFirst({ where: { round: data.round }, select: { id: true } })));
        return tx.claim.create({ data });
      }),
  },
}[orm];

try {
  let serial = 0;
  const next = () => ({ round: serial++, code: `Claim-${serial}`, start: 1, end: 2 });
  await db.insertInto('claims').values(range(3000).map(next)).execute();
  await run(db, `analyze ${dialect === 'mariadb' ? 'table ' : ''}claims`);
  const on = `${BY_HAND.name} on ${NAMES[dialect]}`;
  const finds = { byHand: BY_HAND.find, ours: async () => claims.find(where((claim) => claim.id.lte(1000))) };
  await requireSameAnswers(finds);
  const found = await alternate(finds, 240);
  reportRatio(`\`find\` of 1,000 rows / the ORM's own: ${on}`, found.ours, found.byHand, {
    atMost: orm === 'prisma' ? 1.5 : 1.15,
  });
  if (orm === 'prisma') {
    await run(db, 'update claims set start = 0 where id % 3 = 0');
    const scattered = {
      byHand: async () => own.claim.findMany({ where: { start: 0 }, orderBy: { id: 'asc' } }),
      ours: async () => claims.find(where((claim) => claim.start.eq(0))),
    };
    await requireSameAnswers(scattered);
    const { ours, byHand } = await alternate(scattered, 120);
    reportRatio(`\`find\` of 1,000 rows / the ORM's own: ${on}, scattered keys`, ours, byHand, {
      atMost: 1.5,
    });
  }
  for (const save of [BY_HAND.save, claims.save])
    await assert.rejects(save({ ...(await save(next())), id: undefined }));
  const saved = await alternate({ byHand: () => BY_HAND.save(next()), ours: () => claims.save(next()) }, 900);
  reportRatio(`A unique \`save\` / by hand in the ORM: ${on}`, saved.ours, saved.byHand, { atMost: 1.5 });
} finally {
  await Promise.all([rig.close(), db.destroy()]);
  await drop();
}
