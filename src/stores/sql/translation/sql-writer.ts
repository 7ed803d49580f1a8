import type { Column, Condition } from '../../../repositories/mapping/source.js';
import { UntranslatableError } from '../../../rules/expression/errors.js';
import { catalogColumnOf } from '../catalog/catalog-columns.js';
import type { Bind, Dialect, Statement } from '../dialects/dialect.js';
import type { Names } from '../dialects/names.js';

/** No name and no keyword holds this character, and values never enter the text. */
const MARK = '\0';

/** The condition of `within`, which is added wherever a statement reads this table. */
export interface SqlScope {
  readonly table: string;
  readonly condition: Condition;
}

/** Collects the values of one statement. SQL is built as text with a mark where each value goes. */
export class SqlWriter {
  readonly #values: unknown[] = [];
  #aliases = 0;
  /** Conditions that fail the statement if a column that it compares is no longer as the catalog had it. */
  readonly guards = new Set<string>();

  constructor(
    readonly dialect: Dialect,
    readonly names: Names,
    /** An index's definition takes no parameters and no subqueries. */
    readonly inIndex = false,
    /** It is unset while its own condition is written. */
    public scope?: SqlScope,
  ) {}

  readonly #mark: Bind = (value) => `${MARK}${this.#values.push(value) - 1}${MARK}`;

  readonly bind: Bind = (value) => {
    if (this.inIndex) return this.dialect.literal(value);
    return (
      (typeof value === 'string' ? this.dialect.boundText?.(value, this.#mark) : undefined) ??
      this.#mark(value)
    );
  };

  /** A column's value in a form that compares as the loaded value does. */
  compared(column: Column, sql: string, use: 'equality' | 'order'): string {
    if (column.instants?.compared) return column.instants.compared(sql);
    const served = this.inIndex ? undefined : catalogColumnOf(column);
    // A whole number that has become text still tests equal, or fails by itself.
    if (served?.guard && (use !== 'equality' || column.type === 'number')) this.guards.add(served.guard);
    return use === 'equality' && served?.conversion.equalsNatively
      ? sql
      : (served?.conversion.compared?.(sql) ?? sql);
  }

  newAlias(): string {
    return `specwise_${++this.#aliases}`;
  }

  /** The pieces of text and the values between them, as a tagged template has them. */
  split(sql: string): { texts: string[]; values: unknown[] } {
    const pieces = sql.split(MARK);
    const values = pieces.filter((_, index) => index % 2 === 1).map((slot) => this.#values[Number(slot)]);
    this.#requireFew(values.length);
    return { texts: pieces.filter((_, index) => index % 2 === 0), values };
  }

  compile(text: string): Statement {
    const pieces = text.split(MARK);
    const parameters: unknown[] = [];
    const numbers: number[] = [];
    let sql = pieces[0] as string;
    for (let index = 1; index < pieces.length; index += 2) {
      const slot = Number(pieces[index]);
      if (this.dialect.numbersParameters) {
        sql += `$${(numbers[slot] ??= parameters.push(this.#values[slot]))}`;
      } else {
        parameters.push(this.#values[slot]);
        sql += '?';
      }
      sql += pieces[index + 1] as string;
    }
    this.#requireFew(parameters.length);
    return { sql, parameters };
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
  const groups: string[] = [];
  for (let start = 0; start < conditions.length; start += WIDEST_GROUP) {
    groups.push(joinConditions(operator, conditions.slice(start, start + WIDEST_GROUP)));
  }
  return joinConditions(operator, groups);
}
