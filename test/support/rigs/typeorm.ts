import { TypeOrmStore } from 'specwise/typeorm';
import { DataSource, EntitySchema } from 'typeorm';
import { typeormOptions } from '../typeorm.js';
import type { OpenRig } from './rig.js';

/** Its rules are those of whoever sets them, for `guard()`. */
export class Claim {
  static rule: (claim: any) => unknown;
  uniqueness() {
    return Claim.rule(this);
  }
}

export const open: OpenRig = async (place) => {
  const { dialect, poolSize } = place;
  const optional = (type: string, more = {}) => ({ type, nullable: true, ...more });
  const [text, whole] = [optional('varchar'), optional('integer')];
  const common = {
    score: optional(dialect === 'mariadb' ? 'double' : 'double precision'),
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
    entity('item', 'contract_items', { ...common, code: text, version: { type: 'integer', version: true } }),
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
      { relations: { order: { ...reference('order', 'order_id', 'lines'), orphanedRowAction: 'delete' } } },
    ),
    entity('booking', 'contract_bookings', { room: given, since: given, until: whole }),
  ];
  const source = await new DataSource({
    ...typeormOptions(place, entities),
    synchronize: false,
    poolSize,
  }).initialize();
  return {
    store: (options) => new TypeOrmStore(source, options),
    repository: (store, model, options) => store.repository(model, options),
    transaction: (level, work) =>
      dialect === 'sqlite' ? source.transaction(work) : source.transaction(level, work),
    addTeam: (manager, name) => manager.save('team', { name }),
    close: () => source.destroy(),
  };
};
open.lacks = [];
// In one saveAll, a child cannot move from one root to another: the save is refused.
open.fails = ['owned children are saved, moved and removed with their root'];
