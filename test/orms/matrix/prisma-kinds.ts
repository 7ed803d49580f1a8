import { type ColumnKind, tableName, VALUES as V } from './values.js';

/** `natives` are the `@db` attributes that Prisma's reference lists for a type, each with its SQL after a colon if that differs. */
const of = (type: string, values: readonly unknown[], natives: string, noKey = false): ColumnKind[] =>
  natives.split('; ').map((entry) => {
    const [native = '', sql = native] = entry.split(': ');
    const name = type.endsWith('[]') ? 'list' : `${type}${native && ` @db.${native.replace(/\(.*/, '')}`}`;
    return { name, sql, values, declared: { type, native }, isNumeric: type === 'Decimal', noKey };
  });
const enums = (plain: string, mapped: string) => [
  { ...of('Size', ['small', 'Large'], `: ${plain}`)[0]!, name: 'enum' },
  { ...of('Mapped', ['B', 'A', 'C'], `: ${mapped}`)[0]!, name: 'enum with @map' },
];

export const KINDS: Record<string, ColumnKind[]> = {
  postgres: [
    ...of('String', V.text, ': text; Text; VarChar(40); Citext'),
    ...of('String', V.padded, 'Char(6)'),
    ...of('String', V.bits, 'Bit(4); VarBit'),
    ...of('String', V.uuid, 'Uuid'),
    ...of('String', ['<a/>', '<b>x</b>'], 'Xml'),
    ...of('String', V.inet, 'Inet'),
    ...of('Boolean', V.flag, ': boolean; Boolean'),
    ...of('Int', V.whole, ': integer; Integer'),
    ...of('Int', V.small, 'SmallInt'),
    ...of('Int', V.natural, 'Oid'),
    ...of('BigInt', V.big, ': bigint; BigInt'),
    ...of('Float', V.double, ': float8; DoublePrecision: float8'),
    ...of('Float', V.real, 'Real'),
    ...of('Decimal', V.decimal, ': decimal(65, 30); Decimal(10, 2); Money'),
    ...of('DateTime', V.instant, ': timestamp(3); Timestamp(6); Timestamptz(3)'),
    ...of('DateTime', V.midnight, 'Date'),
    ...of('DateTime', V.timeAsDate, 'Time(3); Timetz(3)'),
    ...of('Json', V.json, ': jsonb; Json; JsonB', true),
    ...of('Bytes', V.bytes, ': bytea; ByteA'),
    ...of('String[]', V.texts, ': text[]', true),
    ...of('Int[]', V.wholes, ': integer[]', true),
    ...enums('"Size"', '"Mapped"'),
  ],
  mariadb: [
    ...of('String', V.text, ': varchar(191); VarChar(40)'),
    ...of('String', V.text, 'Text; TinyText; MediumText; LongText', true),
    ...of('String', V.padded, 'Char(6)'),
    ...of('Boolean', V.flag, ': boolean; TinyInt: tinyint(1); Bit(1)'),
    ...of('Int', V.whole, ': int; Int'),
    ...of('Int', V.small, 'SmallInt; MediumInt'),
    ...of('Int', V.tiny, 'TinyInt'),
    ...of(
      'Int',
      V.natural,
      ['Int', 'SmallInt', 'MediumInt', 'TinyInt']
        .map((size) => `Unsigned${size}: ${size} unsigned`)
        .join('; '),
    ),
    ...of('Int', V.year, 'Year'),
    ...of('BigInt', V.big, ': bigint; BigInt'),
    ...of('BigInt', V.unsigned, 'UnsignedBigInt: bigint unsigned'),
    ...of('Float', V.double, ': double; Double'),
    ...of('Float', V.real, 'Float'),
    ...of('Decimal', V.decimal, ': decimal(65, 30); Decimal(10, 2)'),
    ...of('DateTime', V.instant, ': datetime(3); DateTime(6); Timestamp(3)'),
    ...of('DateTime', V.midnight, 'Date'),
    ...of('DateTime', V.timeAsDate, 'Time(3)'),
    ...of('Json', V.json, ': json; Json', true),
    ...of('Bytes', V.bytes, ': longblob; LongBlob; TinyBlob; Blob; MediumBlob', true),
    ...of('Bytes', V.bytes, 'VarBinary(4)'),
    ...of('Bytes', V.fixedBytes, 'Binary(4)'),
    ...of('Bytes', V.bitBytes, 'Bit(8)'),
    ...enums("enum('small', 'Large')", "enum('z', 'y', 'x')"),
  ],
  sqlite: [
    ...of('String', V.text, ': text'),
    ...of('Boolean', V.flag, ': boolean'),
    ...of('Int', V.whole, ': integer'),
    ...of('BigInt', V.big, ': bigint'),
    ...of('Float', V.double, ': real'),
    ...of('Decimal', V.decimal, ': decimal'),
    ...of('DateTime', V.instant, ': datetime'),
    ...of('Json', V.json, ': jsonb', true),
    ...of('Bytes', V.bytes, ': blob'),
    ...enums('text', 'text'),
  ],
};

/** Returns the enums and models of the schema for one database. */
export function modelsFor(dialect: string): string {
  const models = KINDS[dialect]!.map(({ declared: { type, native }, noKey }, at) => {
    const val = (optional: string, more = '') =>
      `val ${type}${type.endsWith('[]') ? '' : optional} ${more} ${native && `@db.${native}`}`;
    const [key, ref] = [tableName('key', at), tableName('ref', at)];
    const model = (name: string, ...lines: string[]) =>
      `model ${name} {\n${['note Int?', ...lines].join('\n')}\n}\n`;
    const field = model(tableName('field', at), 'id Int @id', val('?'));
    if (noKey) return field;
    return (
      field +
      model(key, val('', '@id'), `refs ${ref}[]`) +
      model(tableName('part', at), 'id Int', val(''), '@@id([id, val])') +
      model(ref, 'id Int @id', val('?'), `owner ${key}? @relation(fields: [val], references: [val])`)
    );
  });
  return `enum Size {\nsmall\nLarge\n}\nenum Mapped {\nA @map("z")\nB @map("y")\nC @map("x")\n}\n${models.join('')}`;
}
