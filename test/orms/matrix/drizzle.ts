import * as drizzle from 'drizzle-orm';
import { DrizzleStore } from 'specwise/drizzle';
import { connectDrizzle, CORES, type RelationsByTable } from '../../support/rigs/drizzle.js';
import type { Place } from '../../support/rigs/rig.js';
import { type ColumnKind, type Oracle, tableName, VALUES as V } from './values.js';

/** `builders` are names from Drizzle's documentation, each called with `config`. `sql` is given if it cannot say it. */
const of = (builders: string, values: readonly unknown[], config?: any, sql = ''): ColumnKind[] =>
  builders.split(', ').map((builder) => ({
    name: config?.mode ? `${builder} in mode ${config.mode}` : builder,
    sql,
    values,
    declared: (core: any) => core[builder]?.(config),
    isNumeric: /numeric|decimal/.test(builder) || values === V.bigText,
  }));
const own = (
  name: string,
  values: readonly unknown[],
  declared: (core: any) => unknown,
  sql = '',
): ColumnKind => ({ name, sql, values, declared });
const decimals = (builder: string) => [
  ...of(builder, V.decimal, { precision: 10, scale: 2 }),
  ...of(builder, [9.5, 10, -0.01], { precision: 10, scale: 2, mode: 'number' }),
  ...of(builder, V.big, { precision: 30, scale: 0, mode: 'bigint' }),
];
const bigints = [
  ...of('bigint', V.safe, { mode: 'number' }),
  ...of('bigint', V.big, { mode: 'bigint' }),
  ...('defineRelations' in drizzle ? of('bigint', V.bigText, { mode: 'string' }) : []),
];
const days = [...of('date', V.midnight, { mode: 'date' }), ...of('date', V.day, { mode: 'string' })];
const POINTS = [
  [1, 2],
  [0, 0],
];

export const KINDS: Record<string, ColumnKind[]> = {
  postgres: [
    ...of('integer', V.whole),
    ...of('smallint', V.small),
    ...bigints,
    ...of('serial, smallserial', V.natural, undefined, 'integer'),
    ...of('bigserial', V.natural, { mode: 'number' }, 'bigint'),
    ...of('bigserial', V.big, { mode: 'bigint' }, 'bigint'),
    ...of('boolean', V.flag),
    ...of('bytea', V.bytes),
    ...of('text', V.text),
    ...of('varchar', V.text, { length: 40 }),
    ...of('char', V.padded, { length: 6 }),
    ...decimals('numeric'),
    ...of('real', V.real),
    ...of('doublePrecision', V.double),
    ...of('json, jsonb', V.json),
    ...of('uuid', V.uuid),
    ...of('time', V.time),
    ...of('time', V.zonedTime, { withTimezone: true }),
    ...[false, true].flatMap((withTimezone) => [
      ...of('timestamp', V.instant, { mode: 'date', withTimezone }),
      ...of('timestamp', V.stamp, { mode: 'string', withTimezone }),
    ]),
    ...days,
    ...of('interval', ['1 day', '02:00:00', '-3 mons']),
    ...of('point', POINTS),
    ...of('line', [
      [1, 2, 3],
      [1, 0, 0],
    ]),
    ...of('inet', V.inet),
    ...of('cidr', V.cidr),
    ...of('macaddr', V.mac),
    ...of('macaddr8', V.mac8),
    ...of('bit', V.bits, { dimensions: 4 }),
    ...of('vector, halfvec', POINTS, { dimensions: 2 }),
    ...of('sparsevec', ['{1:1}/2'], { dimensions: 2 }),
    ...of('geometry', POINTS, { type: 'point' }),
    own('pgEnum', V.label, (core) => core.pgEnum('size', V.label)()),
    own('array', V.texts, (core) => core.text().array(), 'text[]'),
    own('array', V.wholes, (core) => core.integer().array(), 'integer[]'),
    // The catalog, and not the declared type, decides how these compare.
    own('text on char', V.padded, (core) => core.text(), 'char(6)'),
    own('text on uuid', V.uuid, (core) => core.text(), 'uuid'),
    own('doublePrecision on real', V.real, (core) => core.doublePrecision(), 'real'),
    own('customType on citext', V.text, (core) => core.customType({ dataType: () => 'citext' })()),
    own('customType on bytea', V.bytes, (core) => core.customType({ dataType: () => 'bytea' })()),
  ],
  mariadb: [
    ...of('int', V.whole),
    ...of('tinyint', V.tiny),
    ...of('smallint, mediumint', V.small),
    ...bigints,
    ...of('bigint', V.unsigned, { mode: 'bigint', unsigned: true }),
    ...of('serial', V.natural, undefined, 'bigint unsigned'),
    ...of('real, double', V.double),
    ...of('float', V.real),
    ...decimals('decimal'),
    ...of('binary, varbinary', V.fixed, { length: 4 }),
    ...of('blob, tinyblob, mediumblob, longblob', V.bytes),
    ...of('char', V.padded, { length: 6 }),
    ...of('varchar', V.text, { length: 40 }),
    ...of('text, tinytext, mediumtext, longtext', V.text),
    ...of('boolean', V.flag),
    ...days,
    ...of('datetime, timestamp', V.instant, { mode: 'date', fsp: 3 }),
    ...of('datetime, timestamp', V.stamp, { mode: 'string', fsp: 6 }),
    ...of('time', V.time),
    ...of('year', V.year),
    ...of('json', V.json),
    own('mysqlEnum', V.label, (core) => core.mysqlEnum(V.label)),
  ],
  sqlite: [
    ...of('integer', V.safe),
    ...of('integer', V.flag, { mode: 'boolean' }),
    ...of('integer', V.second, { mode: 'timestamp' }),
    ...of('integer', V.instant, { mode: 'timestamp_ms' }),
    ...of('real', V.double),
    ...of('text', V.text),
    ...of('text, blob', V.json, { mode: 'json' }),
    ...of('blob', V.bytes, { mode: 'buffer' }),
    ...of('blob', V.big, { mode: 'bigint' }),
    ...decimals('numeric'),
  ],
};

/** Returns the SQL type that Drizzle itself would create, or `undefined` if this version lacks the type. */
export function sqlTypeOf({ declared, sql }: ColumnKind, dialect: string): string | undefined {
  const core = CORES[dialect];
  const val = declared(core);
  return val && (sql || core.table('t', { val }).val.getSQLType());
}

export function open(place: Place, kinds: Map<number, ColumnKind>): Promise<Oracle> {
  const core = CORES[place.dialect];
  const { table, integer, primaryKey } = core;
  const tables: any = {};
  const relations: RelationsByTable = {};
  for (const [at, { declared }] of kinds) {
    const add = (role: any, columns: object, more?: unknown) =>
      (tables[tableName(role, at)] = table(tableName(role, at), { note: integer(), ...columns }, more));
    add('field', { id: integer().primaryKey(), val: declared(core) });
    add('key', { val: declared(core).primaryKey() });
    add('part', { id: integer(), val: declared(core) }, (columns: any) => ({
      key: primaryKey({ columns: [columns.id, columns.val] }),
    }));
    add('ref', { id: integer().primaryKey(), val: declared(core) });
    relations[tableName('ref', at)] = { owner: [tableName('key', at), 'val', 'val'] };
    relations[tableName('key', at)] = { refs: [tableName('ref', at)] };
  }
  const { db, close } = connectDrizzle(place, tables, relations);
  const store: any = new DrizzleStore(db);
  return Promise.resolve({
    insert: async (name, row) => await db.insert(tables[name]).values(row),
    all: async (name) => await db.select().from(tables[name]),
    async update(name, key, note) {
      const tests = Object.entries(key).map(([field, value]) => drizzle.eq(tables[name][field], value));
      await db
        .update(tables[name])
        .set({ note })
        .where(drizzle.and(...tests));
    },
    repository: (name, options) => store.repository(tables[name], options),
    close,
  });
}
