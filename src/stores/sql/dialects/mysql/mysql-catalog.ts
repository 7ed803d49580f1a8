import { UnsupportedError } from '../../../../repositories/errors.js';
import type { Fields } from '../../../../rules/expression/objects.js';
import type { CatalogReader, Run, TableName } from '../catalog.js';
import { asText } from '../mariadb/make.js';
import {
  conversionsWith,
  describeWith,
  IN_SCHEMA,
  mariadbCatalog,
  showColumns,
} from '../mariadb/mariadb-catalog.js';
import { MYSQL_SESSIONS } from './mysql-sessions.js';

// A write may read its own table only through a derived one.
const CONVERSIONS = conversionsWith({
  isText: (column, table) =>
    `(select collation(max(own)) <> 'binary' from (select ${column} as own from ${table} where false) as empty_rows)`,
  isFloat: (column, table) =>
    `(select length(own) < 10 from (select ${column} as own from ${table} where false union all select cast(0.123456789e0 as float)) as one_row)`,
});

const SHOWN = {
  Field: 'column_name',
  Type: 'column_type',
  Collation: 'collation_name',
  Null: 'is_nullable',
  Key: 'column_key',
  Default: 'column_default',
  Extra: 'extra',
};

/** `show columns` marks its text as binary, which some drivers cannot read. It is needed only for a temporary table. */
async function listColumns(table: TableName, run: Run): Promise<Fields[] | undefined> {
  const list = Object.entries(SHOWN).map(([name, column]) => `${asText(column)} as \`${name}\``);
  const rows = await run(
    `select ${list.join(', ')} from information_schema.columns ${IN_SCHEMA} order by ordinal_position limit 5000`,
    [table.schema ?? null, table.name],
  );
  return rows.length > 0 ? rows : showColumns(table, run);
}

export const mysqlCatalog: CatalogReader = {
  ...mariadbCatalog,
  // Another server would ignore a statement's settings in silence, so it is refused before the first statement on a table.
  async describe(table, run) {
    const refusal = await MYSQL_SESSIONS.unsupported(run, {});
    if (refusal !== undefined) throw new UnsupportedError(refusal);
    return describeWith(listColumns, table, run);
  },
  conversionFor: (type, { family }) => CONVERSIONS[type][family],
};
