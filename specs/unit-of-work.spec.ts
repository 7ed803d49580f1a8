import Database from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';
import {
  type Repository,
  type RepositoryDefinition,
  type UnitOfWork,
  ValidationError,
  where,
} from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { SqlStore } from 'specwise/sql';

interface Hydrant {
  id: number;
  working: boolean;
}

interface WorkOrder {
  id?: number;
  hydrantId: number;
  fault: string;
}

const hydrantMapping: RepositoryDefinition<Hydrant> = {
  name: 'hydrants',
  key: 'id',
  columns: { id: 'integer', working: 'boolean' },
};

const workOrderMapping: RepositoryDefinition<WorkOrder> = {
  name: 'work_orders',
  key: 'id',
  columns: { id: 'integer', hydrantId: { name: 'hydrant_id', type: 'integer' }, fault: 'text' },
  invariants: () => where((order) => order.fault.ne('')),
};

class HydrantService {
  constructor(
    private readonly work: UnitOfWork,
    private readonly hydrants: Repository<Hydrant>,
    private readonly workOrders: Repository<WorkOrder>,
  ) {}

  reportFault(id: number, fault: string) {
    return this.work.transaction(async () => {
      const hydrant = await this.hydrants.getOne(where((stored) => stored.id.eq(id)));
      await this.hydrants.save({ ...hydrant, working: false });
      return this.workOrders.add({ hydrantId: id, fault });
    });
  }

  reportBurstMain(ids: number[]) {
    return this.work.transaction(async () => {
      for (const id of ids) await this.reportFault(id, 'No pressure');
    });
  }
}

function sqliteStore() {
  const database = new Database(':memory:').exec(`
    create table hydrants (id integer primary key autoincrement, working integer);
    create table work_orders (id integer primary key autoincrement, hydrant_id integer, fault text);`);
  return new SqlStore(new Kysely({ dialect: new SqliteDialect({ database }) }), 'sqlite');
}

describe.each([
  ['in memory', () => new MemoryStore()],
  ['on SQLite', sqliteStore],
])('%s', (_, newStore) => {
  async function setUp() {
    const store = newStore();
    const hydrants = store.repository(hydrantMapping);
    const workOrders = store.repository(workOrderMapping);
    await hydrants.saveAll([1, 2].map((id) => ({ id, working: true })));
    const state = async () => ({
      broken: await hydrants.count(where((hydrant) => hydrant.working.eq(false))),
      workOrders: await workOrders.count(),
    });
    return { service: new HydrantService(store, hydrants, workOrders), state };
  }

  test('one transaction changes the hydrant and adds a work order', async () => {
    const { service, state } = await setUp();

    await service.reportFault(1, 'Leaking');

    expect(await state()).toEqual({ broken: 1, workOrders: 1 });
  });

  test('a refused work order undoes the change to the hydrant', async () => {
    const { service, state } = await setUp();

    await expect(service.reportFault(1, '')).rejects.toThrow(ValidationError);

    expect(await state()).toEqual({ broken: 0, workOrders: 0 });
  });

  test('one transactional method can call another', async () => {
    const { service, state } = await setUp();

    await service.reportBurstMain([1, 2]);

    expect(await state()).toEqual({ broken: 2, workOrders: 2 });
  });

  test('a failure in the outer method undoes the inner ones that had finished', async () => {
    const { service, state } = await setUp();

    await expect(service.reportBurstMain([1, 2, 404])).rejects.toThrow('found no entity in hydrants');

    expect(await state()).toEqual({ broken: 0, workOrders: 0 });
  });
});
