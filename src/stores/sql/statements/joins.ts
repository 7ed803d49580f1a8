import { columnOf, type LinkTable, type Relation } from '../../../repositories/mapping/mapping.js';
import { recordBuilder } from '../../../repositories/mapping/record-builder.js';
import type { RelationShape } from '../../../repositories/mapping/table-shape.js';
import type { PickedColumn } from '../../../repositories/querying/picking.js';
import { getOrMake } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { joinsByCollation } from '../catalog/catalog-columns.js';
import { decoderOf } from '../decoding.js';
import type { Statement } from '../dialects/dialect.js';
import type { ResultRow } from '../session/connections.js';
import type { SqlQuery, TableSql } from '../table-sql.js';
import type { RowSql } from '../translation/sql-writer.js';
import { joinSql, rowOf, scopeSql, translate } from '../translation/translator.js';

/** How many different lists of picked fields a table keeps a result builder for. */
const MOST_PICKERS = 100;

/** Selects some columns of a table, and of the tables that its references lead to, with a left join for each. */
export function pickStatement(
  table: TableSql,
  query: SqlQuery,
  columns: readonly PickedColumn[],
): Statement & { toObject: (result: ResultRow) => Fields } {
  const writer = table.writer(query.scope);
  const joins: string[] = [];
  const joined = new Map<string, RowSql>();
  const list = columns.map(({ path, via, column }, index) => {
    const addJoin = (outer: RowSql, { target, join }: RelationShape): RowSql => {
      const alias = writer.newAlias();
      const inner = rowOf(writer, alias);
      const on = [...joinSql(writer, 'one', join, outer, inner), ...scopeSql(writer, target, inner)];
      joins.push(` left join ${table.names.table(target.name).sql} as ${alias} on ${on.join(' and ')}`);
      return inner;
    };
    let { row } = table;
    for (const [depth, link] of via.entries())
      row = getOrMake(joined, path.slice(0, depth + 1).join('.'), () => addJoin(row, link));
    return `${table.selected(column, row(column.name))} as c${index}`;
  });
  const terms = table.sortTerms(writer, query.orderBy);
  const from = `from ${table.name.sql}${joins.join('')} where ${table.where(writer, query.condition)}`;
  const statement = writer.compile(
    table.withSettings(`select ${list.join(', ')} ${from}${table.tailSql(terms, query)}`, terms),
  );
  // A builder generates fast code after many rows, so it is kept for the next pick of the same fields.
  const name = columns.map(({ path }) => path.join('.')).join();
  const toObject =
    table.pickers.get(name) ??
    recordBuilder(columns, ({ column, via }, index) => ({
      key: `c${index}`,
      decode: decoderOf(table.dialect, (via.at(-1)?.target ?? table.mapping).name, column),
    }));
  if (table.pickers.size < MOST_PICKERS) table.pickers.set(name, toObject);
  return { ...statement, toObject };
}

/** Selects the targets of a many-to-many relation for some owners, once for each link. `ownerIn` reads the link's owner. */
export function linkedStatement(
  table: TableSql,
  query: SqlQuery,
  linkTable: LinkTable,
  links: TableSql,
  ownerKeys: readonly unknown[],
): Statement & { ownerIn: (result: ResultRow) => unknown } {
  const { ownerKey, toTarget } = linkTable;
  const writer = table.writer(query.scope);
  // The link table's columns are renamed, since the select list names the target's columns without their table.
  const renamed = (name: string): string =>
    `specwise_c${links.columns.findIndex((column) => column.name === name)}`;
  const list = links.columns.map(({ name }) => `${links.row(name)} as ${renamed(name)}`);
  const inner = `select ${list.join(', ')} from ${links.name.sql} where ${translate(writer, ownerKey.matchingAny(ownerKeys), linkTable, links.row)}`;
  const row: RowSql = (name) => `specwise_link.${renamed(name)}`;
  const ownerColumns = ownerKey.fields.map((field) => columnOf(linkTable, field));
  const owner = ownerColumns.map((column, at) => `${links.selected(column, row(column.name))} as o${at}`);
  const terms = table.sortTerms(writer, query.orderBy);
  const on = joinSql(writer, 'many', toTarget.join, row, table.row).join(' and ');
  const statement = writer.compile(
    table.withSettings(
      `select ${table.selectList}, ${owner.join(', ')} from (${inner}) as specwise_link ` +
        `join ${table.name.sql} on ${on} where ${table.where(writer, query.condition)}${table.tailSql(terms, query)}`,
      terms,
    ),
  );
  const decoders = ownerColumns.map((column) => decoderOf(table.dialect, linkTable.name, column));
  const [only] = decoders.length === 1 ? decoders : [];
  const ownerIn = (result: ResultRow): unknown =>
    only ? only(result.o0) : ownerKey.idFrom(decoders.map((decode, at) => decode(result[`o${at}`])));
  return { ...statement, ownerIn };
}

/** Selects the foreign keys that match their target only through a collation, as `link`, with its key as `target`. */
export function inexactForeignKeysStatement(
  table: TableSql,
  relation: Relation,
  ids: readonly unknown[],
): Statement | undefined {
  const { dialect, names, mapping } = table;
  const { kind, join, target } = relation;
  const [near, far] = join[0] ?? [];
  if (!near || !far || !(kind === 'one' ? joinsByCollation(far, near) : joinsByCollation(near, far)))
    return undefined;
  const writer = table.writer();
  const [nearRow, farRow] = [rowOf(writer, 'specwise_near'), rowOf(writer, 'specwise_far')];
  const [key, link] =
    kind === 'one' ? [farRow(far.name), nearRow(near.name)] : [nearRow(near.name), farRow(far.name)];
  const hidden = (sql: string): string =>
    (sql === nearRow(near.name) && dialect.hiddenFromPlanner?.(sql)) || sql;
  const wanted = translate(writer, relation.joinKeys[0].matchingAny(ids), mapping, nearRow);
  return writer.compile(
    `select distinct ${dialect.exact(link)} as link, ${dialect.exact(key)} as target ` +
      `from ${table.name.sql} as specwise_near, ${names.table(target.name).sql} as specwise_far ` +
      `where ${wanted} and ${hidden(key)} = ${hidden(link)} and ${dialect.exact(key)} <> ${dialect.exact(link)}`,
  );
}
