import Database from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';
import { Specification, unique, type Uniqueness, UniquenessError, where } from 'specwise';
import { registerSqliteFunctions, SqlStore } from 'specwise/sql';

class Order {
  id?: number;
  constructor(
    public number: string,
    public status: 'draft' | 'confirmed',
    public total: number,
  ) {}

  uniqueness(): Uniqueness {
    return unique(this, 'number').ignoringCase();
  }
}

class ConfirmedOrders extends Specification<Order> {
  protected rule(): Specification<Order> {
    return where((order) => order.status.eq('confirmed'));
  }
}

class OrdersOver extends Specification<Order> {
  constructor(readonly minimum: number) {
    super();
  }
  protected rule(): Specification<Order> {
    return where((order) => order.total.gt(this.minimum));
  }
}

async function main(): Promise<void> {
  const database = new Database(':memory:');
  registerSqliteFunctions(database);
  database.exec(
    'create table orders (id integer primary key autoincrement, number text, status text, total real)',
  );
  const db = new Kysely<{ orders: Order }>({ dialect: new SqliteDialect({ database }) });

  const orders = new SqlStore(db, 'sqlite').repository<Order>({
    name: 'orders',
    key: 'id',
    columns: { id: 'integer', number: 'text', status: 'text', total: 'number' },
    create: (fields) => Object.assign(new Order(fields.number, fields.status, fields.total), fields),
  });
  const small = await orders.save(new Order('A-1', 'confirmed', 120));
  await orders.saveAll([new Order('A-2', 'confirmed', 900), new Order('A-3', 'draft', 700)]);

  const urgent = new ConfirmedOrders().and(new OrdersOver(500));
  const query = db.selectFrom('orders').selectAll().where(orders.condition(urgent)).compile();
  console.log('Rule:     ', String(urgent));
  console.log('SQL:      ', query.sql, query.parameters);
  console.log('Found:    ', await orders.find(urgent));
  console.log('Why not A-1:', urgent.violations(small));

  try {
    await orders.save(new Order('a-1', 'draft', 5));
  } catch (error) {
    if (!(error instanceof UniquenessError)) throw error;
    console.log('Saving a-1:', `${error.name}: ${error.message}`);
  }
  await db.destroy();
}

void main();
