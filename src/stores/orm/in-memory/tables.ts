import { UnsupportedError } from '../../../repositories/errors.js';
import { getOrMake } from '../../../rules/expression/lists.js';
import { numberText } from '../../../rules/expression/numbers.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { isScalar } from '../../../rules/expression/scalars.js';
import { type Journal, MemoryDatabase } from '../../memory/memory-database.js';
import type { MemoryTable, Slot } from '../../memory/memory-table.js';
import type { Version } from '../../memory/memory-view.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import type { ModelColumn } from '../columns/model-column.js';
import type { Model } from '../model.js';
import { type ColumnSchema, constraintError, type ForeignKey, type TableSchema } from './schema.js';
import { compared, toKept } from './values.js';

/** The rows of one table, with all that the models on it declare. */
interface KnownTable {
  readonly rows: MemoryTable;
  readonly columns: Map<string, ColumnSchema>;
  readonly unique: (readonly string[])[];
  readonly foreignKeys: ForeignKey[];
  /** By column name, the highest whole number that a counter has given or seen. */
  readonly counters: Map<string, bigint>;
}

/** A unique constraint has refused a row. The repository's table turns this into a `DuplicateKeyError`. */
export class DuplicateRow extends Error {
  constructor(
    readonly table: string,
    readonly columns: readonly string[],
  ) {
    super(`A row of ${table} already has this ${columns.join(', ')}.`);
  }
}

/** Tables in memory that fill in defaults and enforce constraints, as a database does. Rows are kept by column name. */
export class SchemaTables {
  readonly #database = new MemoryDatabase();
  readonly transactions = this.#database.transactions;
  readonly #tables = new Map<string, KnownTable>();
  readonly #models = new Set<Model>();

  /** `schemasOf` describes the table of a model, and any link table that has no model of its own. */
  constructor(
    readonly dialect: Dialect,
    private readonly schemasOf: (model: Model) => readonly TableSchema[],
  ) {}

  add(model: Model): void {
    if (this.#models.has(model)) return;
    this.#models.add(model);
    for (const { name, columns, unique, foreignKeys } of this.schemasOf(model)) {
      const table = this.#table(name);
      for (const schema of columns) getOrMake(table.columns, schema.column.name, () => schema);
      table.unique.push(...unique.filter(({ length }) => length > 0));
      table.foreignKeys.push(...foreignKeys);
      for (const { target } of foreignKeys) this.add(target);
    }
  }

  rowsOf(name: string): MemoryTable {
    return this.#table(name).rows;
  }

  /** Runs a task on the rows that the caller may see. */
  async read<R>(task: (version: Version) => R): Promise<R> {
    return this.transactions.current?.use(() => task('current')) ?? task('committed');
  }

  /** Runs one statement, all or nothing. */
  write<R>(task: (journal: Journal) => R): Promise<R> {
    const { transactions } = this;
    return transactions.run(() =>
      (transactions.current as NonNullable<typeof transactions.current>).use(task),
    );
  }

  /** Returns the slots whose row has in some columns what `row` has in `from`. A null equals nothing. */
  matching(
    name: string,
    columns: readonly ModelColumn[],
    from: readonly ModelColumn[],
    row: Fields,
    version: Version,
  ): Slot[] {
    const wanted = textOf(from, row);
    if (wanted === undefined) return [];
    const index = JSON.stringify(columns.map((column) => [column.name, column.type]));
    const slots = this.rowsOf(name).lookUp(index, (kept) => textOf(columns, kept) ?? '', [wanted]);
    return [...slots].filter(({ [version]: kept }) => kept && textOf(columns, kept) === wanted);
  }

  /** Converts values by column name to the form in which they are kept, so that rows can be looked up by them. */
  kept(name: string, values: Fields): Fields {
    const { columns } = this.#table(name);
    const known = [...columns].filter(([column]) => values[column] !== undefined);
    return Object.fromEntries(
      known.map(([column, schema]) => [column, toKept(schema, values[column], name, this.dialect)]),
    );
  }

  /** A column whose value is `undefined` gets its default. */
  insert(journal: Journal, name: string, values: Fields): Fields {
    const all = Array.from(this.#table(name).columns, ([column, schema]) => [
      column,
      values[column] === undefined ? this.#defaultOf(name, schema) : values[column],
    ]);
    return this.#put(journal, name, Symbol(), undefined, Object.fromEntries(all) as Fields, values);
  }

  update(journal: Journal, name: string, slot: Slot, values: Fields): Fields {
    const before = slot.current ?? {};
    const all = { ...values };
    for (const [column, { onUpdate }] of this.#table(name).columns)
      if (onUpdate && all[column] === undefined) all[column] = onUpdate(before[column]);
    return this.#put(journal, name, slot.key, before, all, values);
  }

  delete(journal: Journal, name: string, slots: readonly Slot[]): void {
    const rows = slots.map(({ current }) => current).filter((row) => row !== undefined);
    for (const { key } of slots) journal.write(this.rowsOf(name), key, undefined);
    for (const row of rows) this.#followReferences(journal, name, row, undefined);
  }

  #table(name: string): KnownTable {
    const rows = this.#database.table(name);
    return getOrMake(this.#tables, name, () => ({
      rows,
      columns: new Map(),
      unique: [],
      foreignKeys: [],
      counters: new Map(),
    }));
  }

  #columns(table: string, names: readonly string[]): ModelColumn[] {
    return names.flatMap((name) => this.#table(table).columns.get(name)?.column ?? []);
  }

  #defaultOf(table: string, { column, default: own }: ColumnSchema): unknown {
    if (own === 'counter') return (this.#table(table).counters.get(column.name) ?? 0n) + 1n;
    if (own !== 'unknown') return own?.() ?? null;
    throw new UnsupportedError(
      `Only the database can compute the default of ${column.field} in ${table}, and this store is in memory. Give the entity a value for it.`,
    );
  }

  #put(
    journal: Journal,
    name: string,
    key: unknown,
    before: Fields | undefined,
    values: Fields,
    given: Fields,
  ): Fields {
    const { rows, columns, unique, foreignKeys, counters } = this.#table(name);
    const written = this.kept(name, values);
    for (const [column, schema] of columns) {
      const value = written[column];
      const isJsonNull = schema.nulls && (given[column] === null || given[column] === schema.nulls.json);
      if (value === null && schema.isRequired && !isJsonNull)
        throw constraintError(`The column ${column} of ${name} is required, but has no value.`);
      const count = schema.default === 'counter' ? BigInt(numberText(value) ?? 0) : 0n;
      if (count > (counters.get(column) ?? 0n)) counters.set(column, count);
    }
    const row = { ...before, ...written };
    journal.write(rows, key, row);
    const isWritten = (names: readonly string[]): boolean => names.some((column) => column in written);
    for (const names of unique.filter(isWritten)) {
      const own = this.#columns(name, names);
      if (this.matching(name, own, own, row, 'current').length > 1) throw new DuplicateRow(name, names);
    }
    for (const { columns: names, target, targetColumns } of foreignKeys) {
      const [near, far] = [this.#columns(name, names), this.#columns(target.name, targetColumns)];
      if (!isWritten(names) || textOf(near, row) === undefined) continue;
      if (this.matching(target.name, far, near, row, 'current').length === 0)
        throw constraintError(
          `The foreign key ${names.join(', ')} of ${name} refers to no row of ${target.name}.`,
        );
    }
    if (before) this.#followReferences(journal, name, before, row);
    return row;
  }

  /** Does what each foreign key says for the rows that refer to one which was removed, or which has changed to `after`. */
  #followReferences(journal: Journal, name: string, before: Fields, after: Fields | undefined): void {
    const toIt = [...this.#tables].flatMap(([table, { foreignKeys }]) =>
      foreignKeys.filter(({ target }) => target.name === name).map((key) => ({ ...key, table })),
    );
    for (const { table, columns, targetColumns, onDelete, onUpdate } of toIt) {
      const [near, far] = [this.#columns(table, columns), this.#columns(name, targetColumns)];
      const slots =
        after && textOf(far, after) === textOf(far, before)
          ? []
          : this.matching(table, near, far, before, 'current');
      const action = (after ? onUpdate : onDelete)?.toLowerCase().replace(' ', '');
      if (slots.length === 0) continue;
      if (action !== 'cascade' && action !== 'setnull' && action !== 'setdefault')
        throw constraintError(
          `A row of ${table} still refers to this row of ${name}, by ${columns.join(', ')}.`,
        );
      const valueFor = (column: string, at: number): unknown => {
        if (action === 'cascade') return after?.[targetColumns[at] ?? ''];
        return action === 'setnull'
          ? null
          : this.#defaultOf(table, this.#table(table).columns.get(column) as ColumnSchema);
      };
      const values = Object.fromEntries(columns.map((column, at) => [column, valueFor(column, at)]));
      if (action === 'cascade' && !after) this.delete(journal, table, slots);
      else for (const slot of slots) this.#put(journal, table, slot.key, slot.current, values, values);
    }
  }
}

/** Returns text that is the same for equal values of any numeric type, or `undefined` if one of them is null. */
function textOf(columns: readonly ModelColumn[], row: Fields): string | undefined {
  const parts = columns.map((column) => {
    const value = compared(column, row);
    if (typeof value === 'number' || typeof value === 'bigint') return numberText(value) ?? 'NaN';
    return isScalar(value) && column.type === 'decimal' ? String(value) : value;
  });
  return parts.includes(null) ? undefined : JSON.stringify(parts);
}
