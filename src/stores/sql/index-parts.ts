// Turns declared keys into the columns and expressions of an index.

import type { KeyShape } from '../../entities/key-nodes.js';
import { argumentsOf, unfolded } from '../../entities/key-terms.js';
import { canonicalValue, fitsColumn } from '../../repositories/mapping/column-values.js';
import type { Column } from '../../repositories/mapping/table-shape.js';
import type { Term } from '../../rules/expression/expression.js';
import { fieldTerm } from '../../rules/expression/terms.js';
import { foldCase } from '../../rules/expression/text.js';
import type { IndexPlan } from './dialects/dialect.js';
import type { TableSql } from './table-sql.js';

export type IndexPart = IndexPlan['parts'][number] & { readonly column: Column };

/** Returns `undefined` if a part of the key is more than a column, in any case and with its fallbacks. */
export function indexParts(table: TableSql, shape: KeyShape): IndexPart[] | undefined {
  const { mapping, names, dialect } = table;
  const parts = shape.paths.map((path, at) => {
    const column = mapping.columns.get(path.join('.'));
    if (!column || column.type === 'json') return undefined;
    const sqlOf = (term: Term): string | undefined => {
      const [number] = argumentsOf(term, 'asNumber') ?? [];
      if (number) return column.type === 'decimal' || column.operands ? sqlOf(number) : undefined;
      if (term.kind === 'constant') {
        const value = canonicalValue(column, term.value);
        const isPlain = !column.instants && !column.isBytes && !column.operands?.incomparable;
        return isPlain && fitsColumn(column, value)
          ? dialect.literal(dialect.encode(column.type, value))
          : undefined;
      }
      const own = term.kind === 'field' ? mapping.columns.get(term.path.join('.')) : undefined;
      if (own) return own.type === column.type ? names.column(own.name) : undefined;
      const sides = argumentsOf(term, 'orElse')?.map(sqlOf);
      return sides?.every(Boolean) ? `coalesce(${sides.join(', ')})` : undefined;
    };
    const term = shape.terms?.[at] ?? fieldTerm(path);
    const sql = sqlOf(unfolded(term));
    const folded = (shape.ignoringCase || unfolded(term) !== term) && !column.isBytes && needsFolding(column);
    const isExpression = sql !== names.column(column.name);
    const type = column.isBytes ? 'binary' : column.type;
    return sql === undefined ? undefined : ({ column, sql, type, folded, isExpression } as const);
  });
  return parts.every((part) => part !== undefined) ? parts : undefined;
}

/** An enum is folded only if two of its labels differ by case alone, since PostgreSQL cannot index an enum's text. */
function needsFolding({ type, values }: Column): boolean {
  return type === 'text' && (!values || new Set(values.map(foldCase)).size < values.length);
}
