import type { Kysely } from 'kysely';
import type { DialectName, StoreOptions } from 'specwise/sql';
import type { StoreFeature } from 'specwise/testing';
import { familyOf, run } from '../databases.js';
import { quote } from '../tables.js';

export interface Place {
  dialect: DialectName;
  url: string;
  schema: string;
  poolSize?: number;
  usesTextProtocol?: boolean;
  setUp?: SetUp;
}

/** The ways in which an application may set up its ORM. Those that change a model apply to the table `contract_items`. */
export interface SetUp {
  isInBerlin?: boolean;
  caches?: boolean;
  replicaUrl?: string;
  rewritesCode?: boolean;
  hidesRows?: boolean;
  softDeletes?: boolean;
  loadsByQuery?: boolean;
}

export const BERLIN_ON_MARIADB = "set time_zone = '+01:00'";

/** Text that is older than its scrambling has no prefix, and loads as it is. */
export const scrambled = (text: any) => (typeof text === 'string' ? `enc:${text}` : text);
export const unscrambled = (text: any) => (typeof text === 'string' ? text.replace(/^enc:/, '') : text);

type Model =
  | 'team'
  | 'user'
  | 'post'
  | 'seat'
  | 'item'
  | 'claim'
  | 'order'
  | 'line'
  | 'booking'
  | 'author'
  | 'book'
  | 'loan'
  | 'tag'
  | 'basket';

/** One ORM over the tables below, whose models have the same names and fields in each. */
export interface Rig {
  /** The ORM's data source, client or database. */
  instance: any;
  store(options?: StoreOptions): any;
  /** A new, empty store in memory for the same models. */
  inMemory(): Promise<any>;
  repository(store: any, model: Model, options?: object): any;
  /** The options of a repository that saves this list with its entity. */
  owning(list: string): object;
  /** A transaction as the ORM's users open one. */
  transaction<R>(level: 'READ COMMITTED' | 'REPEATABLE READ', work: (handle: any) => Promise<R>): Promise<R>;
  /** A write that goes round the library. */
  addTeam(handle: any, name: string): Promise<unknown>;
  close(): Promise<unknown>;
  /** Drizzle's tables, by model. */
  tables?: any;
}

export interface OpenRig {
  (place: Place): Promise<Rig>;
  /** The features of `storeContract` that the ORM's store lacks. */
  lacks?: StoreFeature[];
  /** The cases of `storeContract` that show a documented limit. They run, and must fail. */
  failsOnSqlite?: string[];
  /** The set-ups that the ORM has no feature for. */
  without?: (keyof SetUp)[];
}

/** Lets `storeContract` open an ORM's models by its own definitions. */
export function contractStore(rig: Rig, store: any) {
  const repository = ({ name, uniqueness, invariants, version, relations = {} }: any) =>
    rig.repository(store, name.slice('contract_'.length, -1), {
      uniqueness,
      invariants,
      version,
      relations: Object.keys(relations).filter((field) => relations[field].load !== false),
      ...(relations.lines && rig.owning('lines')),
    });
  return { repository, transaction: store.transaction.bind(store) };
}

export async function createTables(db: Kysely<any>, dialect: DialectName, only?: string) {
  const id = {
    sqlite: 'id integer primary key autoincrement',
    postgres: 'id serial primary key',
    mariadb: 'id integer auto_increment primary key',
  }[familyOf(dialect)];
  const time = { sqlite: 'datetime', postgres: 'timestamp(3)', mariadb: 'datetime(3)' }[familyOf(dialect)];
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

/** The tables that `storeContract` needs beside `contract_items`. `_gifts` is a link table as Prisma makes one. */
export async function createContractTables(db: Kysely<any>, dialect: DialectName) {
  const [item, order] = [quote(dialect, 'A'), quote(dialect, 'B')];
  const goesWithOrder = (column: string) =>
    `foreign key (${column}) references contract_orders (id) on delete cascade`;
  const tables = Object.entries({
    contract_orders:
      'id integer primary key, tenant integer, name varchar(40), item_id integer, parent_id integer',
    contract_lines: `id integer primary key, order_id integer, quantity integer, ${goesWithOrder('order_id')}`,
    contract_bookings: 'room integer, since integer, until integer, primary key (room, since)',
    _gifts: `${item} integer, ${order} integer, primary key (${item}, ${order}), ${goesWithOrder(order)}`,
  });
  for (const [name] of tables.toReversed()) await run(db, `drop table if exists ${name}`);
  for (const [name, columns] of tables) await run(db, `create table ${name} (${columns})`);
}
