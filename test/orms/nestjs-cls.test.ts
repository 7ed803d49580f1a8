import { ClsPluginTransactional, Propagation, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterDrizzleOrm } from '@nestjs-cls/transactional-adapter-drizzle-orm';
import { TransactionalAdapterPrisma } from '@nestjs-cls/transactional-adapter-prisma';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { eq } from 'drizzle-orm';
import { sql } from 'kysely';
import { ClsModule } from 'nestjs-cls';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { open as openDrizzle } from '../support/rigs/drizzle.js';
import { open as openTypeOrm } from '../support/rigs/typeorm.js';
import { type Fixture, onOnly } from '../support/stores.js';
import { open as openPrisma } from './rig.js';
import { type Application, transactionSuite } from './transaction-suite.js';

const TOKEN = 'database';

/** Opens transactions and savepoints with the calls of Kysely that the library's own adapter for it uses. */
const kyselyAdapter = {
  connectionToken: TOKEN,
  optionsFactory: (db: any) => {
    let savepoints = 0;
    const finishing = async (work: () => Promise<unknown>, keep: () => any, undo: () => any) => {
      try {
        const result = await work();
        await keep().execute();
        return result;
      } catch (error) {
        await undo().execute();
        throw error;
      }
    };
    return {
      async wrapWithTransaction({ isolationLevel }: any, work: any, setClient: any) {
        const own = await db.startTransaction().setIsolationLevel(isolationLevel).execute();
        setClient(own);
        return finishing(
          work,
          () => own.commit(),
          () => own.rollback(),
        );
      },
      async wrapWithNestedTransaction(_: any, work: any, setClient: any, outer: any) {
        const name = `nested_${++savepoints}`;
        const own = await outer.savepoint(name).execute();
        setClient(own);
        return finishing(
          work,
          () => own.releaseSavepoint(name),
          () => own.rollbackToSavepoint(name),
        );
      },
      getFallbackInstance: () => db,
    };
  },
};

async function openKysely({ url, dialect }: Fixture) {
  const { db } = connect(url);
  const teams = { name: 'teams', key: 'id', columns: { id: 'integer', name: 'text', tenant: 'integer' } };
  return {
    instance: db,
    store: (options: any) => new SqlStore(db, dialect, options),
    repository: (store: any, _: string, options: object) => store.repository({ ...teams, ...options }),
    close: () => db.destroy(),
  };
}

const STACKS: Record<string, any> = {
  TypeORM: {
    open: openTypeOrm,
    adapter: () => new TransactionalAdapterTypeOrm({ dataSourceToken: TOKEN }),
    level: (level: string) => level,
    rename: (manager: any, id: number, name: string) => manager.update('team', id, { name }),
  },
  Prisma: {
    // The adapter sends savepoints of its own, which MySQL cannot prepare.
    open: ({ dialect, url, schema }: Fixture) =>
      openPrisma({ dialect, url, schema, usesTextProtocol: dialect === 'mysql' }),
    adapter: ({ dialect }: Fixture) =>
      new TransactionalAdapterPrisma({
        prismaInjectionToken: TOKEN,
        sqlFlavor: dialect === 'postgres' ? 'postgresql' : 'mysql',
      }),
    level: (level: string) => (level === 'READ COMMITTED' ? 'ReadCommitted' : 'RepeatableRead'),
    rename: (client: any, id: number, name: string) => client.team.update({ where: { id }, data: { name } }),
  },
  Drizzle: {
    open: openDrizzle,
    adapter: () => new TransactionalAdapterDrizzleOrm({ drizzleInstanceToken: TOKEN }),
    level: (level: string) => level.toLowerCase(),
    rename: (db: any, id: number, name: string, { tables: { team } }: any) =>
      db.update(team).set({ name }).where(eq(team.id, id)),
  },
  Kysely: {
    open: openKysely,
    adapter: () => kyselyAdapter,
    level: (level: string) => level.toLowerCase(),
    rename: (db: any, id: number, name: string) =>
      sql`update teams set name = ${name} where id = ${id}`.execute(db),
  },
};

async function application(stack: any, fixture: Fixture): Promise<Application> {
  const rig = await stack.open(fixture);
  @Module({ providers: [{ provide: TOKEN, useValue: rig.instance }], exports: [TOKEN] })
  class DatabaseModule {}
  const plugin = new ClsPluginTransactional({ imports: [DatabaseModule], adapter: stack.adapter(fixture) });
  @Module({ imports: [ClsModule.forRoot({ plugins: [plugin] })] })
  class AppModule {}
  const nest = await NestFactory.createApplicationContext(AppModule, { logger: false, abortOnError: false });
  const host = nest.get(TransactionHost);
  const store = rig.store({ lockTable: 'locks', current: () => host.tx });
  return {
    store,
    teams: (options) => rig.repository(store, 'team', options),
    transaction: (work, level) =>
      host.withTransaction(
        Propagation.Nested,
        { isolationLevel: stack.level(level ?? 'READ COMMITTED') },
        work,
      ),
    rename: async (id, name) => await stack.rename(host.tx, id, name, rig),
    close: () => nest.close().then(rig.close),
  };
}

describe.each(Object.keys(STACKS))('with its adapter for %s', (name) => {
  transactionSuite((fixture) => application(STACKS[name], fixture));

  onOnly('sqlite', (fixture) =>
    test.each([[{}], ['tx'], [Promise.resolve()]])(
      'a current that gives %p is refused with the remedy',
      async (handle) => {
        const rig = await STACKS[name].open(fixture);
        const teams = rig.repository(rig.store({ current: () => handle }), 'team', {});

        await expect(teams.save({ name: 'a' })).rejects.toThrow(
          /current\(\) gave .* as in current: \(\) => transactionHost.tx/,
        );
        await rig.close();
      },
    ),
  );
});
