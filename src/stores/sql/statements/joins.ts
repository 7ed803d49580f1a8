import type { Relation } from '../../../repositories/mapping/mapping.js';
import { recordBuilder } from '../../../repositories/mapping/record-builder.js';
import type { Column, Condition } from '../../../repositories/mapping/source.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { Filter, PickedColumn, StoreQuery } from '../../contract.js';
import { decoderOf } from '../decoding.js';
import type { Statement } from '../dialects/dialect.js';
import type { SqlTable } from '../sql-table.js';
import { conditionSql, joinSql, type Row, rowOf, scopeSql } from '../translation/translator.js';

/** Selects columns of a row and of its references. */
export function pickStatement(
  table: SqlTable,
  query: StoreQuery,
  columns: readonly PickedColumn[],
): Statement & { toRecord: (row: Fields) => Fields } {
  const writer = table.writer(query.scope);
  const joins: string[] = [];
  const rows = new Map<string, Row>();
  const list = columns.map(({ path, via, column }, index) => {
    const row = via.reduce((outer, { target, join }, depth) => {
      const name = path.slice(0, depth + 1).join('.');
      if (rows.has(name)) return rows.get(name) as Row;
      const alias = writer.newAlias();
      const inner = rowOf(writer, alias);
      const on = [...joinSql(writer, 'one', join, outer, inner), ...scopeSql(writer, target, inner)];
      joins.push(` left join ${table.names.table(target.name).sql} as ${alias} on ${on.join(' and ')}`);
      rows.set(name, inner);
      return inner;
    }, table.row);
    return `${table.selected(column, row(column.name))} as c${index}`;
  });
  const terms = table.sortTerms(writer, query.orderBy);
  const from = `from ${table.name.sql}${joins.join('')} where ${table.where(writer, query)}`;
  const statement = writer.compile(
    `${table.settings(terms)}select ${list.join(', ')} ${from}${table.tailSql(terms, query)}`,
  );
  // A builder generates its code once it is hot, so it is kept for the next such call.
  const name = columns.map(({ path }) => path.join('.')).join();
  const toRecord =
    table.pickers.get(name) ??
    recordBuilder(columns, ({ column, via }, index) => ({
      key: `c${index}`,
      decode: decoderOf(table.dialect, (via.at(-1)?.target ?? table.mapping).name, column),
    }));
  if (table.pickers.size < MOST_PICKERS) table.pickers.set(name, toRecord);
  return { ...statement, toRecord };
}

const MOST_PICKERS = 100;

/** Selects a table's rows once for each link that leads to them, with the link's own foreign key as `o0`, `o1` …. */
export function linkedStatement(
  table: SqlTable,
  query: StoreQuery,
  { link, join }: Relation,
  links: SqlTable,
  filter: Filter,
): Statement {
  const writer = table.writer(query.scope);
  // The links' columns get other names, since the table's own are selected with no qualifier.
  const renamed = (name: string): string =>
    `specwise_c${links.columns.findIndex((column) => column.name === name)}`;
  const list = links.columns.map(({ name }) => `${links.row(name)} as ${renamed(name)}`);
  const inner = `select ${list.join(', ')} from ${links.name.sql} where ${conditionSql(writer, filter.condition as Condition, links.row)}`;
  const row: Row = (name) => `specwise_link.${renamed(name)}`;
  const owner = link.fields.map((field, at) => {
    const column = links.mapping.columns.get(field) as Column;
    return `${links.selected(column, row(column.name))} as o${at}`;
  });
  const terms = table.sortTerms(writer, query.orderBy);
  const on = joinSql(writer, 'many', join, row, table.row).join(' and ');
  return writer.compile(
    `${table.settings(terms)}select ${table.selectList}, ${owner.join(', ')} from (${inner}) as specwise_link ` +
      `join ${table.name.sql} on ${on} where ${table.where(writer, query)}${table.tailSql(terms, query)}`,
  );
}
