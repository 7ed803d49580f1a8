import { TypeOrmStore } from 'specwise/typeorm';
import { DataSource, EntitySchema } from 'typeorm';
import { familyOf } from '../databases.js';
import { typeormOptions } from '../typeorm.js';
import { BERLIN_ON_MARIADB, type OpenRig, scrambled, unscrambled } from './rig.js';

/** Its rules are those of whoever sets them, for `guard()`. */
export class Claim {
  static rule: (claim: any) => unknown;
  uniqueness() {
    return Claim.rule(this);
  }
}

export const open: OpenRig = async (place) => {
  const { dialect, poolSize, setUp = {} } = place;
  const optional = (type: string, more = {}) => ({ type, nullable: true, ...more });
  const [text, whole] = [optional('varchar'), optional('integer')];
  const common = {
    score: optional(familyOf(dialect) === 'mariadb' ? 'double' : 'double precision'),
    active: optional('boolean'),
    seenAt: optional(dialect === 'postgres' ? 'timestamp' : 'datetime', { name: 'seen_at', precision: 3 }),
  };
  const entity = (name: string, tableName: string, columns: object, more = {}) =>
    new EntitySchema<any>({
      name,
      tableName,
      columns: {
        ...(!['seat', 'booking'].includes(name) && {
          id: { type: 'integer', primary: true, generated: true },
        }),
        ...columns,
      },
      ...more,
    } as any);
  const reference = (target: string, name: string, inverseSide?: string) => ({
    type: 'many-to-one',
    target,
    inverseSide,
    joinColumn: { name },
  });
  const claim = { round: whole, code: text, start: whole, end: whole };
  const given = { type: 'integer', primary: true };
  const entities = [
    entity('team', 'teams', { name: text, tenant: whole }),
    entity(
      'user',
      'users',
      {
        ...common,
        email: text,
        role: { type: 'varchar', default: 'member' },
        age: whole,
        tenant: whole,
        price: optional('decimal', { precision: 10, scale: 2 }),
      },
      {
        relations: {
          team: reference('team', 'team_id'),
          boss: reference('user', 'boss_id'),
          posts: { type: 'one-to-many', target: 'post', inverseSide: 'user' },
        },
      },
    ),
    entity('post', 'posts', { title: text }, { relations: { user: reference('user', 'user_id', 'posts') } }),
    entity('seat', 'seats', {
      hall: { type: 'varchar', primary: true },
      number: { type: 'integer', primary: true },
      holder: text,
    }),
    entity('item', 'contract_items', {
      ...common,
      code: setUp.rewritesCode ? { ...text, transformer: { to: scrambled, from: unscrambled } } : text,
      version: { type: 'integer', version: true },
      ...(setUp.softDeletes && {
        deletedAt: { ...common.seenAt, name: 'deleted_at', deleteDate: true, select: false },
      }),
    }),
    entity('claim', 'claims', claim),
    entity('Claim', 'claims', claim, { target: Claim }),
    entity(
      'order',
      'contract_orders',
      { id: given, tenant: whole, name: text },
      {
        relations: {
          item: reference('item', 'item_id'),
          parent: reference('order', 'parent_id'),
          lines: { type: 'one-to-many', target: 'line', inverseSide: 'order', cascade: true },
          gifts: {
            type: 'many-to-many',
            target: 'item',
            joinTable: { name: '_gifts', joinColumn: { name: 'B' }, inverseJoinColumn: { name: 'A' } },
          },
        },
      },
    ),
    entity(
      'line',
      'contract_lines',
      { id: given, quantity: whole },
      {
        relations: {
          order: {
            ...reference('order', 'order_id', 'lines'),
            onDelete: 'CASCADE',
            orphanedRowAction: 'delete',
          },
        },
      },
    ),
    entity('booking', 'contract_bookings', { room: given, since: given, until: whole }),
    entity(
      'author',
      'authors',
      {
        id: given,
        name: { type: 'varchar', length: 8, unique: true },
        level: { type: 'integer', default: 3 },
        fee: optional('decimal', { precision: 6, scale: 2 }),
        goneAt: { ...common.seenAt, name: 'gone_at', deleteDate: true, select: false },
      },
      {
        relations: {
          books: {
            type: 'one-to-many',
            target: 'book',
            inverseSide: 'author',
            cascade: ['insert', 'update'],
          },
        },
      },
    ),
    entity(
      'book',
      'books',
      { id: given, title: text, version: { type: 'integer', version: true } },
      {
        uniques: [{ columns: ['author', 'title'] }],
        relations: {
          author: {
            ...reference('author', 'author_id', 'books'),
            nullable: false,
            onDelete: 'CASCADE',
            orphanedRowAction: 'delete',
          },
          sequel: { ...reference('book', 'sequel_id'), onDelete: 'SET NULL' },
          tags: {
            type: 'many-to-many',
            target: 'tag',
            joinTable: { name: '_tags', joinColumn: { name: 'A' }, inverseJoinColumn: { name: 'B' } },
          },
        },
      },
    ),
    entity(
      'loan',
      'loans',
      { id: given },
      { relations: { book: { ...reference('book', 'book_id'), nullable: false } } },
    ),
    entity('tag', 'tags', { id: given }),
    entity(
      'basket',
      'baskets',
      { id: { type: 'varchar', primary: true }, email: text, status: text },
      {
        relations: {
          items: { type: 'one-to-many', target: 'basketItem', inverseSide: 'basket', cascade: true },
        },
      },
    ),
    entity(
      'basketItem',
      'basket_items',
      { id: { type: 'varchar', primary: true }, sku: text, cents: whole, currency: text, quantity: whole },
      {
        relations: {
          basket: {
            ...reference('basket', 'basket_id', 'items'),
            onDelete: 'CASCADE',
            orphanedRowAction: 'delete',
          },
        },
      },
    ),
  ];
  const source = await new DataSource({
    ...typeormOptions(place, entities),
    synchronize: false,
    poolSize,
    ...(setUp.caches && { cache: { alwaysEnabled: true, duration: 600_000 } }),
    ...(setUp.loadsByQuery && { relationLoadStrategy: 'query' }),
    ...(setUp.replicaUrl && {
      schema: undefined,
      url: undefined,
      replication: { master: { url: place.url }, slaves: [{ url: setUp.replicaUrl }] },
    }),
  }).initialize();
  await source.queryResultCache?.synchronize();
  if (setUp.isInBerlin && familyOf(dialect) === 'mariadb') {
    (source.driver as any).pool.on('connection', (connection: any) => connection.query(BERLIN_ON_MARIADB));
    await source.query(BERLIN_ON_MARIADB);
  }
  return {
    instance: source,
    store: (options) => new TypeOrmStore(source, options),
    inMemory: () => TypeOrmStore.inMemory(entities, { type: source.options.type as any }),
    // Its entities declare cascades.
    owning: () => ({}),
    repository: (store, model, options) => store.repository(model, options),
    transaction: (level, work) =>
      dialect === 'sqlite' ? source.transaction(work) : source.transaction(level, work),
    addTeam: (manager, name) => manager.save('team', { name }),
    close: () => source.destroy(),
  };
};
open.without = ['hidesRows'];
