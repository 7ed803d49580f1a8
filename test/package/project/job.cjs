// The library's main job, given the entries as one module system loads them.
const assert = require('node:assert/strict');

exports.model = ({ Specification, unique, where }) => {
  class Order {
    uniqueness() {
      return unique(this, 'number').ignoringCase();
    }
  }
  class OrdersOver extends Specification {
    constructor(minimum) {
      super();
      this.minimum = minimum;
    }
    rule() {
      return where((order) => order.total.gt(this.minimum));
    }
  }
  const create = (fields) => Object.assign(new Order(), fields);
  const definition = {
    name: 'orders',
    key: 'id',
    create,
    columns: { id: 'integer', number: 'text', total: 'number' },
  };
  return { OrdersOver, create, definition };
};

exports.job = async (root, store) => {
  const { OrdersOver, create, definition } = exports.model(root);
  const orders = store.repository(definition);
  await store.transaction(() =>
    orders.saveAll([create({ number: 'Ä-1', total: 900 }), create({ number: 'B-1', total: 5 })]),
  );
  await assert.rejects(orders.save(create({ number: 'ä-1', total: 1 })), root.UniquenessError);
  await orders.save(create({ number: 'C-1', total: 1 }));
  assert.deepEqual(await orders.find(new OrdersOver(500)), [create({ id: 1, number: 'Ä-1', total: 900 })]);
};

/** Runs the job on each database that there is, in a temporary table on a pool of one. */
exports.jobInSql = async (root, { SqlStore, registerSqliteFunctions }, kysely) => {
  const { POSTGRES_URL, MARIADB_URL } = process.env;
  const database = new (require('better-sqlite3'))(':memory:');
  registerSqliteFunctions(database);
  const databases = [
    ['sqlite', 'integer', new kysely.SqliteDialect({ database })],
    POSTGRES_URL && [
      'postgres',
      'serial',
      new kysely.PostgresDialect({
        pool: new (require('pg').Pool)({ connectionString: POSTGRES_URL, max: 1 }),
      }),
    ],
    MARIADB_URL && [
      'mariadb',
      'serial',
      new kysely.MysqlDialect({
        pool: require('mysql2').createPool({ uri: MARIADB_URL, connectionLimit: 1 }),
      }),
    ],
  ];
  for (const [name, key, dialect] of databases.filter(Boolean)) {
    const db = new kysely.Kysely({ dialect });
    try {
      await kysely.sql
        .raw(`create temporary table orders (id ${key} primary key, number text, total double precision)`)
        .execute(db);
      const store = new SqlStore(db, name);
      await exports.job(root, store);
      const { OrdersOver, definition } = exports.model(root);
      const condition = store.repository(definition).condition(new OrdersOver(500));
      const rows = await store.transaction(() =>
        store.connection.selectFrom('orders').select('total').where(condition).execute(),
      );
      assert.deepEqual(
        Array.from(rows, ({ total }) => total),
        [900],
      );
    } finally {
      await db.destroy();
    }
  }
};
