import { TypeOrmStore } from 'specwise/typeorm';
import { DataSource, EntitySchema } from 'typeorm';
import type { Place } from '../../support/rigs/rig.js';
import { typeormOptions } from '../../support/typeorm.js';
import { type ColumnKind, type Oracle, tableName, VALUES as V } from './values.js';

/** `types` are names from TypeORM's list. `size` follows each in SQL, and `options` are those of the column. */
const of = (types: string, values: readonly unknown[], size = '', options: any = {}): ColumnKind[] =>
  types.split(', ').map((type) => ({
    name: options.name ?? type,
    sql: options.sql ?? type + size,
    values,
    declared: { type, ...options.column },
    isNumeric: [V.bigText, V.unsignedText, V.decimal].some((numbers) => numbers === values),
  }));
const length = (size: number) => [`(${size})`, { column: { length: size } }] as const;
const decimals = (types: string) => of(types, V.decimal, '(10, 2)', { column: { precision: 10, scale: 2 } });
const labels = (type: string, sql: string) => of(type, V.label, '', { sql, column: { enum: V.label } });
const numbered = (sql: string, type = 'enum') =>
  of(type, [10, 9, 0], '', { name: 'numeric enum', sql, column: { enum: [0, 9, 10] } });
const simple = [
  ...of('simple-array', V.texts, '', { sql: 'text' }),
  ...of('simple-json', V.json, '', { sql: 'text' }),
];
const range = (name: string, first: string, second: string) => [
  ...of(`${name}range`, [first, second, 'empty']),
  ...of(`${name}multirange`, [`{${first}}`, `{${second}}`, '{}']),
];
const ENUM = "enum('small', 'Large', 'mid dle')";
const RING = '((0 0,1 0,1 1,0 0))';

export const KINDS: Record<string, ColumnKind[]> = {
  postgres: [
    ...of('int, int4, integer', V.whole),
    ...of('int2, smallint', V.small),
    ...of('int8, bigint', V.bigText),
    ...decimals('decimal, numeric'),
    ...of('real, float4', V.real),
    ...of('float, float8, double precision', V.double),
    ...of('money', ['$9.50', '$10.00', '-$0.01']),
    ...of('character varying, varchar', V.text, ...length(40)),
    ...of('character, char', V.padded, ...length(6)),
    ...of('text, citext', V.text),
    ...of('hstore', ['"a"=>"1"', '"b"=>NULL']),
    ...of('hstore', [{ a: '1' }, { b: '2' }], '', {
      name: 'hstore as an object',
      column: { hstoreType: 'object' },
    }),
    ...of('bytea', V.bytes),
    ...of('bit, varbit, bit varying', V.bits, ...length(4)),
    ...of('timestamp, timestamptz, timestamp without time zone, timestamp with time zone', V.instant),
    ...of('date', V.day),
    ...of('time, time without time zone', V.time),
    ...of('timetz, time with time zone', V.zonedTime),
    ...of('interval', ['1 day', '02:00:00']),
    ...of('bool, boolean', V.flag),
    ...labels('enum', 'size'),
    ...labels('simple-enum', 'size'),
    ...numbered('grade'),
    ...of('point', ['(1,2)', '(0,0)']),
    ...of('line', ['{1,2,3}', '{1,0,0}']),
    ...of('lseg, path', ['[(0,0),(1,1)]', '[(0,0),(2,1)]']),
    ...of('box', ['(1,1),(0,0)', '(2,1),(0,0)']),
    ...of('polygon', ['((0,0),(1,0),(1,1))', '((0,0),(2,0),(1,1))']),
    ...of('circle', ['<(0,0),1>', '<(0,0),2>']),
    ...of('cidr', V.cidr),
    ...of('inet', V.inet),
    ...of('macaddr', V.mac),
    ...of('macaddr8', V.mac8),
    ...of('tsvector, tsquery', ["'a'", "'b'"]),
    ...of('uuid', V.uuid),
    ...of('xml', ['<a/>', '<b>x</b>']),
    ...of('json, jsonb', V.json),
    ...of('jsonpath', ['$."a"', '$[*]']),
    ...['int4', 'int8', 'num'].flatMap((name) => range(name, '[1,5)', '[10,20)')),
    ...range('date', '[2024-01-01,2024-02-01)', '[2023-01-01,)'),
    ...['ts', 'tstz'].flatMap((name) =>
      range(name, '(,)', `["2024-01-01 00:00:00${name === 'ts' ? '' : '+00'}",)`),
    ),
    ...of('geometry, geography', [{ type: 'Point', coordinates: [1, 2] }]),
    ...of('cube', [[1, 2], [3]]),
    ...of('ltree', ['a.b', 'a', 'B.c']),
    ...of('vector, halfvec', [
      [1, 2],
      [3, 4],
    ]),
    ...of('text', V.texts, '[]', { name: 'array', column: { array: true } }),
    ...of('integer', V.wholes, '[]', { name: 'array', column: { array: true } }),
    ...simple,
  ],
  mariadb: [
    ...of('bit', V.bitBytes, '(8)'),
    ...of('int, integer', V.whole),
    ...of('tinyint', V.tiny),
    ...of('smallint, mediumint', V.small),
    ...of('bigint', V.bigText),
    ...of('bigint', V.unsignedText, ' unsigned', { name: 'bigint unsigned', column: { unsigned: true } }),
    ...of('float', V.real),
    ...of('double, double precision, real', V.double),
    ...decimals('decimal, dec, numeric, fixed'),
    ...of('bool, boolean', V.flag),
    ...of('date', V.day),
    ...of('datetime, timestamp', V.instant, '(3)'),
    ...of('time', V.time),
    ...of('year', V.year),
    ...of('char, nchar, national char', V.padded, ...length(6)),
    ...of('varchar', V.text, ...length(40)),
    ...of('nvarchar, national varchar', V.padded, ...length(40)),
    ...of('text, tinytext, mediumtext, longtext', V.text),
    ...of('blob, tinyblob, mediumblob, longblob', V.bytes),
    ...of('binary', V.fixedBytes, ...length(4)),
    ...of('varbinary', V.bytes, ...length(4)),
    ...labels('enum', ENUM),
    ...labels('simple-enum', ENUM),
    ...numbered("enum('0', '9', '10')"),
    ...of('set', [['a', 'b'], [], ['b']], "('a', 'b')", { column: { enum: ['a', 'b'] } }),
    ...of('json', V.json),
    ...of('geometry, point', ['POINT(1 2)', 'POINT(0 0)']),
    ...of('linestring', ['LINESTRING(0 0,1 1)']),
    ...of('polygon', [`POLYGON${RING}`]),
    ...of('multipoint', ['MULTIPOINT(0 0,1 1)']),
    ...of('multilinestring', ['MULTILINESTRING((0 0,1 1))']),
    ...of('multipolygon', [`MULTIPOLYGON(${RING})`]),
    ...of('geometrycollection', ['GEOMETRYCOLLECTION(POINT(1 2))']),
    ...of('vector', [[1, 2]], '(2)'),
    ...of('uuid', V.uuid),
    ...of('inet4', ['10.0.0.1', '9.0.0.1']),
    ...of('inet6', ['::1', '2001:db8::1']),
    ...simple,
  ],
  sqlite: [
    ...of('int, integer, tinyint, smallint, mediumint, int2', V.whole),
    // TypeORM's own load rounds a larger value here, so it could be no oracle for one.
    ...of('bigint, int8, unsigned big int', V.safe),
    ...of('character, varchar, varying character, nchar, native character, nvarchar, text, clob', V.text),
    ...of('blob', V.bytes),
    ...of('real, double, double precision, float', V.double),
    ...decimals('numeric, decimal'),
    ...of('boolean', V.flag),
    ...of('date', V.day),
    ...of('time', V.time),
    ...of('datetime', V.instant),
    ...of('json', V.json),
    ...labels('simple-enum', 'varchar'),
    ...numbered('varchar', 'simple-enum'),
    ...simple,
  ],
};

export async function open(place: Place, kinds: Map<number, ColumnKind>): Promise<Oracle> {
  const whole = { type: 'integer', nullable: true };
  const entities = [...kinds].flatMap(([at, { declared }]) => {
    const [key, ref] = [tableName('key', at), tableName('ref', at)];
    const id = { type: 'integer', primary: true };
    const val = { ...declared, primary: true };
    return [
      { name: tableName('field', at), columns: { id, val: { ...declared, nullable: true }, note: whole } },
      { name: tableName('part', at), columns: { id, val, note: whole } },
      {
        name: key,
        columns: { val, note: whole },
        relations: { refs: { type: 'one-to-many', target: ref, inverseSide: 'owner' } },
      },
      {
        name: ref,
        columns: { id, note: whole },
        relations: {
          owner: { type: 'many-to-one', target: key, inverseSide: 'refs', joinColumn: { name: 'val' } },
        },
      },
    ];
  });
  const options = typeormOptions(place, []);
  // One type that this version of TypeORM does not know would keep the whole data source from opening.
  const { supportedDataTypes } = new DataSource(options).driver as any;
  const isKnown = ({ name }: { name: string }) => {
    const { type } = kinds.get(Number(name.split('_')[1]))!.declared;
    return (
      supportedDataTypes.includes(new DataSource(options).driver.normalizeType({ type })) || type === 'uuid'
    );
  };
  const source = await new DataSource({
    ...options,
    entities: entities
      .filter(isKnown)
      .map((entity) => new EntitySchema({ ...entity, tableName: entity.name } as any)),
    synchronize: false,
    legacySpatialSupport: false,
  }).initialize();
  const store = new TypeOrmStore(source);
  return {
    insert: (table, row) => source.manager.insert(table, { ...row }),
    all: (table) => source.manager.find(table),
    update: (table, key, note) => source.manager.save(table, { ...key, note }),
    async requireFollows(table, [first, second]) {
      for (const owner of [first, second]) await source.manager.save(table, { id: 1, owner });
      const [ref]: any[] = await source.manager.find(table, { relations: { owner: true } } as any);
      await source.manager.clear(table);
      if (ref.owner?.note !== second.note) throw new Error("TypeORM's own save does not move the reference.");
    },
    repository: (table, own) => store.repository(table, own),
    close: () => source.destroy(),
  };
}
