// Run in a process whose zone is not UTC, with a database URL. It prints what it reads and writes.
import { CompiledQuery } from 'kysely';
import { where } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';

async function main(url: string | undefined) {
  const noon = new Date('2024-06-01T12:00:00Z');
  const connection = url ? connect(url, { poolSize: 1 }) : undefined;
  const zone = {
    postgres: "set time zone 'Asia/Tokyo'",
    mariadb: "set time_zone = '+09:00'",
    mysql: "set time_zone = '+09:00'",
    sqlite: 'select 1',
  };
  await connection?.db.executeQuery(CompiledQuery.raw(zone[connection.dialect]));
  const store = connection ? new SqlStore(connection.db, connection.dialect) : new MemoryStore();
  const events = store.repository<any>({
    name: 'events',
    key: 'id',
    columns: { id: 'integer', zoned: 'datetime', plain: 'datetime' },
  });
  await events.save({ zoned: noon, plain: noon });
  const found = await events.find(
    where((event: any) => event.zoned.eq(noon).and(event.plain.eq(event.zoned))),
  );
  console.log(JSON.stringify({ offset: noon.getTimezoneOffset(), found }));
  await connection?.db.destroy();
}

void main(process.argv[2]);
