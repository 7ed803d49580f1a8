import type { Column, Condition } from '../../../repositories/mapping/table-shape.js';
import { UntranslatableError } from '../../../rules/expression/errors.js';
import { chunksOf } from '../../../rules/expression/lists.js';
import { catalogColumnOf } from '../catalog/catalog-columns.js';
import type { Bind, Dialect, Statement } from '../dialects/dialect.js';
import type { Names } from '../dialects/names.js';

/** This character marks where a value goes. No name or keyword can hold it, and values never enter the text. */
const MARK = '\0';

/** The condition of `within`, which is added wherever a statement reads this table. */
export interface SqlScope {
  readonly table: string;
  readonly condition: Condition;
}

/** Returns the SQL for a column of the row that a rule is about. */
export type RowSql = (column: string) => string;

export type Use = 'equality' | 'order';
/** Collects the values of one statement. SQL is built as text with a mark where each value goes. */
export class SqlWriter {
  readonly #values: unknown[] = [];
  #aliases = 0;
  /** Conditions that fail the statement if a column that it compares is no longer as the catalog had it. */
  readonly guards = new Set<string>();
  /** The rows around the aggregate that is being written, the nearest last. */
  readonly outerRows: RowSql[] = [];
  /** How often one of those has been read. */
  outerReads = 0;
  /** The table that the statement updates or deletes from, or may do if the statement is the user's own. */
  writtenTable: string | undefined;

  constructor(
    readonly dialect: Dialect,
    readonly names: Names,
    /** It is true when writing the definition of an index, which can have no parameters and no subqueries. */
    readonly inIndex = false,
    /** The scope is unset while its own condition is being written, which must not be limited by itself. */
    public scope?: SqlScope,
  ) {}

  readonly #mark: Bind = (value) => `${MARK}${this.#values.push(value) - 1}${MARK}`;

  readonly bind: Bind = (value) => {
    if (this.inIndex) return this.dialect.literal(value);
    const text = typeof value === 'string' ? this.dialect.boundText?.(value, this.#mark) : undefined;
    return text ?? this.#mark(value);
  };

  /** Wraps a column so that it compares as its loaded value does, and notes the guard that this relies on. */
  compared(column: Column, sql: string, use: Use): string {
    if (column.instants?.compared) return column.instants.compared(sql);
    const served = this.inIndex ? undefined : catalogColumnOf(column);
    // Equality on a whole number needs no guard: if the column has become text, the test is still right or fails.
    if (served?.guard && (use !== 'equality' || column.type === 'number')) this.guards.add(served.guard);
    return use === 'equality' && served?.conversion.equalsNatively
      ? sql
      : (served?.conversion.compared?.(sql) ?? sql);
  }

  outerRow(levels: number): RowSql | undefined {
    if (levels === 0) return undefined;
    this.outerReads++;
    return this.outerRows.at(-levels);
  }

  newAlias(): string {
    return `specwise_${++this.#aliases}`;
  }

  /** Splits SQL into its pieces of text and the values between them, as a tagged template takes them. */
  split(sql: string): { texts: string[]; values: unknown[] } {
    const pieces = sql.split(MARK);
    const values = pieces.filter((_, index) => index % 2 === 1).map((slot) => this.#values[Number(slot)]);
    this.#requireFew(values.length);
    return { texts: pieces.filter((_, index) => index % 2 === 0), values };
  }

  compile(text: string): Statement {
    const parameters: unknown[] = [];
    const numbers: number[] = [];
    let [sql, from] = ['', 0];
    for (let start = text.indexOf(MARK); start >= 0; start = text.indexOf(MARK, from)) {
      const end = text.indexOf(MARK, start + 1);
      const slot = Number(text.slice(start + 1, end));
      const number = (this.dialect.numbersParameters && numbers[slot]) || parameters.push(this.#values[slot]);
      sql +=
        text.slice(from, start) + (this.dialect.numbersParameters ? `$${(numbers[slot] = number)}` : '?');
      from = end + 1;
    }
    this.#requireFew(parameters.length);
    return { sql: sql + text.slice(from), parameters };
  }

  #requireFew(count: number): void {
    if (count <= this.dialect.mostParameters) return;
    throw new UntranslatableError(
      `The rule needs ${count} parameters, and the database takes ${this.dialect.mostParameters}. ` +
        'Put the values of one field in a single in() or notIn().',
    );
  }
}

const WIDEST_GROUP = 64;

export const TRUE = '1 = 1';
export const FALSE = '1 = 0';

/** Joins conditions in nested groups, because SQLite refuses a chain of more than a thousand. */
export function joinConditions(operator: 'and' | 'or', conditions: readonly string[]): string {
  if (conditions.length <= 1) return conditions[0] ?? (operator === 'and' ? TRUE : FALSE);
  if (conditions.length <= WIDEST_GROUP) return `(${conditions.join(` ${operator} `)})`;
  const groups = chunksOf(conditions, WIDEST_GROUP).map((group) => joinConditions(operator, group));
  return joinConditions(operator, groups);
}
