// There are no partial indexes, and an ordinary one on text takes the column's collation. A generated column therefore
// holds a digest of the key, or null for a row that the key leaves out.

import type { ColumnType } from '../../../../rules/expression/column-types.js';
import type { Fields } from '../../../../rules/expression/objects.js';
import type { Dialect, IndexPlan } from '../dialect.js';
import { asText, type Make } from './make.js';
import { asDecimal, foldedText, quote } from './mariadb-text.js';

/** Lists the parts of a table's unique indexes. `expression` is SQL for what a part is computed from. */
const uniqueParts = (expression: string): string => `
  select ${asText('s.index_name')} as name, ${asText('s.column_name')} as part, ${asText(expression)} as expression
  from information_schema.statistics as s left join information_schema.columns as c
    on c.column_name = s.column_name and c.table_schema = coalesce(?, database()) and c.table_name = ?
  where s.table_schema = coalesce(?, database()) and s.table_name = ? and s.non_unique = 0 order by s.seq_in_index`;

export function indexesOn(
  make: Make,
  expression = 'c.generation_expression',
): Pick<Dialect, 'createIndex' | 'indexHint' | 'refusingIndex'> {
  const { ifNotExists } = make;
  return {
    createIndex(plan, among) {
      const name = quote(plan.name);
      const columns = plan.parts.map(({ sql }) => sql);
      if (!needsDigest(plan) && !among)
        return [`create unique index ${ifNotExists}${name} on ${plan.table.sql} (${columns.join(', ')})`];
      const own = digest(make, plan, columns);
      const readsTime = plan.parts.some(({ type }) => type === 'datetime') || / \d\d:\d\d/.test(among ?? '');
      const value = `(${among ? `case when ${among} then ${own} end` : own}) ${make.storage(readsTime)}`;
      return [
        `alter table ${plan.table.sql} add column ${ifNotExists}${name} binary(32) as ${value} invisible, ` +
          `add unique index ${ifNotExists}${name} (${name})`,
      ];
    },
    indexHint: (plan, tuples, bind) =>
      `${quote(plan.name)} in (${tuples.map((tuple) => digest(make, plan, tuple.map(bind))).join(', ')})`,
    async refusingIndex({ message }, table, run, view = '') {
      // The server prints each column of a view with its database and table.
      const bases = new Map(
        Array.from(view.matchAll(/`([^`]+)`\.`([^`]+)`/g), ([both, ...names]) => [both, names]),
      );
      const rows: Fields[] = [];
      for (const [schema = null, name] of [[table.schema, table.name], ...bases.values()])
        rows.push(...(await run(uniqueParts(expression), [schema, name, schema, name])));
      // In every language the message names the index after the duplicate value, which could itself hold an index's name.
      const text = String(message);
      const rank = (index: unknown): number => {
        const at = text.lastIndexOf(String(index));
        const [before, after] = [text.charAt(at - 1), text.charAt(at + String(index).length)];
        return at < 0 || /[\w$]/.test(before + after) ? -1 : at + (/['".]/.test(before) ? 1e6 : 0);
      };
      const best = Math.max(0, ...rows.map((row) => rank(row.name)));
      return rows
        .filter((row) => rank(row.name) === best)
        .map((row) =>
          [row.part ?? '', row.expression].map((sql) => String(sql).replace(/^\(?case when .* then /s, '')),
        );
    },
  };
}

function needsDigest({ parts, nullsEqual }: IndexPlan): boolean {
  return nullsEqual || parts.some(({ type, isExpression }) => type === 'text' || isExpression);
}

/** Returns SQL for the digest of a key. It gives the same result for a row's columns as for parameters of equal values. */
function digest(make: Make, { parts, nullsEqual }: IndexPlan, values: readonly string[]): string {
  const hashes = parts.map(({ type, folded }, index) => {
    const sql = String(values[index]);
    const hash = `sha2(${folded ? foldedText(make, sql) : canonicalText(type, sql)}, 256)`;
    return nullsEqual ? `ifnull(${hash}, '-')` : hash;
  });
  return `unhex(sha2(concat(${hashes.join(', ')}), 256))`;
}

function canonicalText(type: ColumnType, sql: string): string {
  if (type === 'number') return asText(`cast(${sql} as double)`);
  if (type === 'decimal') return asText(asDecimal(sql));
  if (type === 'binary') return `hex(${sql})`;
  if (type === 'boolean') return asText(`${sql} <> 0`);
  if (type === 'datetime') return `left(${asText(`cast(${sql} as datetime(6))`)}, 23)`;
  // A generated column may read a char(36) only through rtrim.
  return type === 'uuid' ? asText(`rtrim(${sql})`) : asText(sql);
}
