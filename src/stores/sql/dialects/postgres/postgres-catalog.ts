import type { ColumnType } from '../../../../rules/expression/column-types.js';
import type { Fields } from '../../../../rules/expression/objects.js';
import {
  type CatalogReader,
  type Conversion,
  NO_CONVERSION,
  type StoredColumn,
  unconverted,
} from '../catalog.js';
import { bytesOf } from './doubles.js';

// The aliases have no underscores, since a driver may be set to turn those into camel case.
// A type is recognized by its output function and category, which a domain shares with its base type.
// A view's column has no constraint or default of its own, so `base` is the column of the same name beneath it.
const COLUMNS = `
  select cast(a.attname as text) as name, format_type(a.atttypid, a.atttypmod) as type,
    cast(t.typoutput as text) as output, cast(t.typcategory as text) as category,
    cast(item.typoutput as text) as itemoutput, cast(item.typcategory as text) as itemcategory,
    format_type(a.atttypid, -1) as baretype, greatest(a.atttypmod, t.typtypmod) - 4 as width,
    a.attnum < 0 or a.attgenerated <> ''
      or (c.relkind = 'v' and own.writes and not pg_column_is_updatable(c.oid, a.attnum, false)) as computed,
    a.attnotnull or t.typnotnull or base.required as required,
    a.atthasdef or a.attidentity <> '' or t.typdefault is not null or base.hasdefault as hasdefault,
    cast(a.attidentity as text) as identity,
    exists (select 1 from pg_attrdef where adrelid = c.oid and adnum = a.attnum
      and pg_get_expr(adbin, adrelid) like 'nextval(%') as isserial,
    case when t.typname = 'citext' then 'citext' else cast(a.attcollation as text) end as collation,
    (t.typname = 'citext' or exists (select 1 from pg_collation where oid = a.attcollation and not collisdeterministic))
      and exists (select 1 from pg_index where indrelid = c.oid and indisunique and indnkeyatts = 1
        and indkey[0] = a.attnum and indcollation[0] = a.attcollation and indpred is null) as iscollatedkey,
    c.relkind = 'r' and not c.relhasrules and not c.relhassubclass as isplain,
    c.relkind = 'v' as isview, c.relrowsecurity as hasrowsecurity,
    (c.relkind <> 'v' or own.writes) and has_any_column_privilege(c.oid, 'update') as locksrows,
    exists (select 1 from pg_trigger where tgrelid = c.oid and tgtype & 8 > 0 and tgtype & 66 > 0)
      or exists (select 1 from pg_rewrite where ev_class = c.oid and ev_type = '4') as interceptsdeletes,
    exists (select 1 from pg_rewrite where ev_class = c.oid and ev_type = '3' and is_instead
      and cast(ev_qual as text) <> '<>') as interceptsinserts
  from pg_class as c
  cross join lateral (
    select pg_relation_is_updatable(c.oid, false) <> 0
      and not exists (select 1 from pg_trigger where tgrelid = c.oid and tgtype & 64 > 0)
      and not exists (select 1 from pg_rewrite where ev_class = c.oid and ev_type <> '1') as writes
  ) as own
  join pg_attribute as a on a.attrelid = c.oid and not a.attisdropped
  join pg_type as t on t.oid = a.atttypid
    left join pg_type as item on item.oid = t.typelem and t.typcategory = 'A'
  cross join lateral (
    select bool_and(b.attnotnull) is true as required, bool_and(b.atthasdef) is true as hasdefault
    from pg_rewrite as r
    join pg_depend as d on d.classid = cast('pg_rewrite' as regclass) and d.objid = r.oid and d.refobjid <> c.oid
    join pg_attribute as b on b.attrelid = d.refobjid and b.attnum = d.refobjsubid and b.attname = a.attname
    where r.ev_class = c.oid and c.relkind = 'v' and own.writes
  ) as base
  where c.oid = to_regclass($1) order by a.attnum`;

const FAMILIES: Readonly<Record<string, string>> = {
  float4out: 'real',
  float8out: 'double',
  cash_out: 'money',
  xidout: 'number',
  uuid_out: 'uuid',
  json_out: 'json',
  jsonb_out: 'json',
  date_out: 'day',
  byteaout: 'binary',
  timestamp_out: 'instant',
  timestamptz_out: 'instant',
  bit_out: 'bit',
  N: 'number',
  S: 'text',
  E: 'enum',
  B: 'boolean',
};

const GUARDED: Conversion = {
  // The unary plus fails if the column has become text, and the division fails if it has become `real`.
  guard: (column, table) =>
    `1 / cast(pg_typeof((select +${column} from ${table} where false)) <> cast('real' as regtype) as integer) = 1`,
};

/** Prints a float with all its digits. The setting lasts until the transaction ends, and rules out a parallel plan. */
export const withAllDigits = (sql: string): string =>
  `case when (select set_config('extra_float_digits', '1', true)) is not null then cast(${sql} as text) end`;

const viaText = (type: string): Conversion => ({
  compared: (sql) => `cast(cast(${sql} as text) as ${type})`,
});

/** A session may be set to print only 15 digits of a double. This gets them all without changing a setting. */
const DOUBLE: Conversion = {
  ...GUARDED,
  selected: (sql) =>
    `case when (select cast(current_setting('extra_float_digits') as integer) > 0) or ${sql} - ${sql} <> 0 ` +
    `then cast(${sql} as text) else ltrim(to_char(${sql}, '9.9999999999999999EEEE')) end`,
};

/** A double is selected as bytes. The test of its size notices if the column has been altered to `real`. */
const NUMBER: Conversion = {
  ...GUARDED,
  selected: (sql) => `case pg_column_size(${sql}) when 8 then ${bytesOf(sql)} else cast(${sql} as text) end`,
};

/** Sends a value as text and casts it on the server. Some drivers convert by the expected type, and encode JSON twice. */
const fromText = ({ bareType }: StoredColumn, isGuarded = false): Conversion => ({
  written(sql, column, table) {
    const type = String(bareType);
    // If the column has been altered to text, the cast would reformat the value, so this fails the statement.
    const guard = ` || repeat('', 1 / cast(pg_typeof((select ${column} from ${table} where false)) = pg_typeof(cast(null as ${type})) as integer))`;
    return `cast(cast(${sql} as text)${isGuarded ? guard : ''} as ${type})`;
  },
});

const numbers = (type: string): Record<string, Conversion> => ({
  number: GUARDED,
  double: DOUBLE,
  real: { compared: (sql) => `cast(${withAllDigits(sql)} as ${type})`, selected: withAllDigits },
  text: viaText(type),
  enum: viaText(type),
});

const AS_FLAG: Conversion = {
  compared: (sql) => `(${sql} <> 0)`,
  written: (sql) => `cast(cast(${sql} as boolean) as integer)`,
};

/** The conversions by field type and family. `text` is left out: the server prints and parses every type. */
const CONVERSIONS: Readonly<Record<Exclude<ColumnType, 'text'>, Readonly<Record<string, Conversion>>>> = {
  uuid: unconverted('uuid', 'text'),
  integer: numbers('numeric'),
  bigint: numbers('numeric'),
  number: { ...numbers('double precision'), double: NUMBER },
  decimal: numbers('numeric'),
  boolean: {
    boolean: NO_CONVERSION,
    number: AS_FLAG,
    double: AS_FLAG,
    bit: {
      compared: (sql) => `(${sql} = B'1')`,
      written: (sql) => `cast(cast(cast(${sql} as boolean) as integer) as bit)`,
    },
  },
  datetime: unconverted('instant', 'day'),
  date: unconverted('day', 'text'),
  binary: unconverted('binary'),
  json: unconverted('json', 'text', 'number', 'double', 'boolean'),
};

export const postgresCatalog: CatalogReader = {
  async describe(table, run) {
    const rows = await run(COLUMNS, [table.sql]);
    const [first] = rows;
    if (!first) return undefined;
    return {
      columns: rows.map(toColumn),
      isView: first.isview === true,
      isPlain: first.isplain === true,
      hasRowSecurity: first.hasrowsecurity === true,
      locksRows: first.locksrows === true,
      interceptsDeletes: first.interceptsdeletes === true,
      interceptsInserts: first.interceptsinserts === true,
    };
  },
  // PostgreSQL cuts a name at 63 bytes, and drops a letter that the cut would split.
  nameKey: (name) =>
    Buffer.from(name)
      .toString('utf8', 0, 63)
      .replace(/\uFFFD$/, ''),
  conversionFor(type, column) {
    const { family } = column;
    const conversion = type === 'text' ? NO_CONVERSION : CONVERSIONS[type][family];
    const isConverted =
      (type === 'text' || type === 'json') &&
      ['json', 'boolean', 'instant', 'day', 'binary'].includes(family);
    return conversion && isConverted ? fromText(column, type === 'text') : conversion;
  },
  listConversionFor(type, column) {
    const { family, itemFamily = '' } = column;
    if (family === 'json') return fromText(column);
    const conversion =
      type === 'text'
        ? ['text', 'enum', 'uuid'].includes(itemFamily) && NO_CONVERSION
        : CONVERSIONS[type][itemFamily];
    return conversion && !conversion.compared ? NO_CONVERSION : undefined;
  },
  viewDefinition: async (view, run) =>
    String((await run('select pg_get_viewdef(to_regclass($1)) as query', [view.sql]))[0]?.query),
};

function toColumn(row: Fields): StoredColumn {
  const base = String(row.output).replace(/^.*\.|_?out$/g, '');
  const byDefault = row.identity === 'd' || row.isserial === true ? 'byDefault' : undefined;
  return {
    name: String(row.name),
    type: String(row.type),
    family: FAMILIES[String(row.output)] ?? FAMILIES[String(row.category)] ?? 'other',
    itemFamily: FAMILIES[String(row.itemoutput)] ?? FAMILIES[String(row.itemcategory)],
    bareType: String(row.baretype),
    baseType: base === 'bpchar' && Number(row.width) > 0 ? `bpchar(${Number(row.width)})` : base,
    computed: row.computed === true,
    notNull: row.required === true,
    hasDefault: row.hasdefault === true,
    autoIncrement: row.identity === 'a' ? 'always' : byDefault,
    collation: String(row.collation),
    isCollatedKey: row.iscollatedkey === true,
  };
}
