import type { Kysely } from 'kysely';
import type { DialectName, StoreOptions } from 'specwise/sql';
import { run } from '../databases.js';
import { quote } from '../tables.js';

export interface Place {
  dialect: DialectName;
  url: string;
  schema: string;
  poolSize?: number;
}

/** One ORM over the tables below, whose models have the same names and fields in each. */
export interface Rig {
  store(options?: StoreOptions): any;
  repository(store: any, model: 'team' | 'user' | 'post' | 'seat' | 'item' | 'claim', options?: object): any;
  /** A transaction as the ORM's users open one. */
  transaction<R>(level: 'READ COMMITTED' | 'REPEATABLE READ', work: (handle: any) => Promise<R>): Promise<R>;
  /** A write that goes round the library. */
  addTeam(handle: any, name: string): Promise<unknown>;
  close(): Promise<unknown>;
}

export type OpenRig = (place: Place) => Promise<Rig>;

export async function createTables(db: Kysely<any>, dialect: DialectName, only?: string) {
  const id = {
    sqlite: 'id integer primary key autoincrement',
    postgres: 'id serial primary key',
    mariadb: 'id integer auto_increment primary key',
  }[dialect];
  const time = { sqlite: 'datetime', postgres: 'timestamp(3)', mariadb: 'datetime(3)' }[dialect];
  const tables = {
    teams: `${id}, name varchar(40), tenant integer`,
    users: `${id}, email varchar(80), role varchar(20) not null default 'member', age integer, score double precision, active boolean,
      seen_at ${time}, price decimal(10, 2), tenant integer, team_id integer, boss_id integer`,
    posts: `${id}, title varchar(40), user_id integer`,
    seats: 'hall varchar(20), number integer, holder varchar(20), primary key (hall, number)',
    contract_items: `${id}, version integer, code varchar(40), score double precision, active boolean, seen_at ${time}`,
    claims: `${id}, round integer, code varchar(40), start integer, ${quote(dialect, 'end')} integer`,
  };
  for (const [name, columns] of Object.entries(tables).filter(([table]) => table === (only ?? table)))
    for (const statement of [`drop table if exists ${name}`, `create table ${name} (${columns})`])
      await run(db, statement);
}
