import type { Fields } from '../../../../rules/expression/objects.js';
import {
  type CatalogReader,
  type Conversion,
  NO_CONVERSION,
  type Run,
  type StoredColumn,
  type TableName,
} from '../catalog.js';
import { standard } from '../standard.js';

const COLUMNS = `
  select c.name, c.type, c."notnull", c.dflt_value, c.pk, c.hidden,
    exists (select 1 from pragma_index_list(?, ?) as list where list."unique" and not list.partial and (
      select count(*) = 1 and max(part.name) = c.name and upper(max(part.coll)) <> 'BINARY'
      from pragma_index_xinfo(list.name, ?) as part where part.key)) as is_collated_key
  from pragma_table_xinfo(?, ?) as c`;

const ROWID = ['rowid', 'oid', '_rowid_'];

/** SQLite converts values by a column's affinity, which it derives from the declared type. The first match counts. */
const FAMILIES: readonly (readonly [RegExp, string])[] = [
  [/int/i, 'number'],
  [/char|clob|text/i, 'text'],
  [/blob|^(any)?$/i, 'any'],
  [/date|time/i, 'instant'],
  [/./, 'number'],
];

const AS_NUMBER: Conversion = { compared: (sql) => `cast(${sql} as numeric)` };

/** In such a column '2024' would be compared as a number, and all text is greater than any number. */
const AS_TEXT: Conversion = { compared: (sql) => `cast(${sql} as text)`, equalsNatively: true };

/** Brings a datetime into ISO form, since other writers put a space before the time and no Z. Digits past 3 are cut off. */
const AS_INSTANT: Conversion = {
  compared: (sql) =>
    `strftime('%Y-%m-%dT%H:%M:%fZ', case when substr(${sql}, 20, 5) glob '.[0-9][0-9][0-9][0-9]' ` +
    `then substr(${sql}, 1, 23) || ltrim(substr(${sql}, 24), '0123456789') else ${sql} end)`,
};

export const sqliteCatalog: CatalogReader = {
  async describe(table, run) {
    const { name, schema = null } = table;
    const rows = await run(COLUMNS, [name, schema, schema, name, schema]);
    if (rows.length === 0) return undefined;
    const hasSingleKey = rows.filter(({ pk }) => Number(pk) > 0).length === 1;
    const columns = rows.map((row) => toColumn(row, hasSingleKey));
    const unused = ROWID.filter((alias) => !columns.some((column) => column.name.toLowerCase() === alias));
    columns.push(
      ...unused.map((alias) => toColumn({ name: alias, type: 'integer', pk: 1, dflt_value: null }, true)),
    );
    const objects = await objectsOn(table, run);
    return {
      columns,
      isView: objects.some(({ type }) => type === 'view'),
      // A table with `on update cascade` is not plain, since the cascade may alter the written row itself.
      isPlain:
        schema === null &&
        objects.some(({ type, sql }) => type === 'table' && !/\bupdate\b/i.test(String(sql))),
      hasRowSecurity: false,
      locksRows: true,
      interceptsDeletes: objects.some(
        ({ type, sql }) => type === 'trigger' && /\bdelete\s+on\b/i.test(String(sql)),
      ),
    };
  },
  nameKey: (name) => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  conversionFor(type, { family }) {
    if (type === 'datetime') return family === 'instant' || family === 'stamped' ? AS_INSTANT : NO_CONVERSION;
    if (type === 'text') return family === 'number' || family === 'instant' ? AS_TEXT : NO_CONVERSION;
    const isText = family === 'text' || family === 'stamped';
    return isText && ['integer', 'bigint', 'number', 'boolean'].includes(type) ? AS_NUMBER : NO_CONVERSION;
  },
  listConversionFor: () => NO_CONVERSION,
  viewDefinition: async (view, run) =>
    String((await objectsOn(view, run)).find(({ type }) => type === 'view')?.sql),
};

function objectsOn({ schema = 'main', name }: TableName, run: Run): Promise<Fields[]> {
  const master = `${standard.quote(schema)}.sqlite_master`;
  return run(`select type, sql from ${master} where tbl_name = ? collate nocase`, [name]);
}

function toColumn(row: Fields, hasSingleKey: boolean): StoredColumn {
  const type = String(row.type);
  const family = FAMILIES.find(([pattern]) => pattern.test(type))?.[1] ?? 'any';
  const isStamped = /current_(date|timestamp)|\bdate(time)?\s*\(/i.test(String(row.dflt_value));
  const isRowid = hasSingleKey && Number(row.pk) === 1 && type.toLowerCase() === 'integer';
  return {
    name: String(row.name),
    type: type || 'of no type',
    family: isStamped && family !== 'instant' && family !== 'number' ? 'stamped' : family,
    computed: Number(row.hidden) >= 2,
    notNull: Number(row.notnull) === 1,
    hasDefault: row.dflt_value !== null,
    autoIncrement: isRowid ? 'byDefault' : undefined,
    collation: undefined,
    isCollatedKey: Number(row.is_collated_key) === 1,
  };
}
