import { randomUUID } from 'node:crypto';
import { MappingError, type Query, type Scalar } from '../../index.js';
import {
  BaseTable,
  type ClashQuery,
  copyValue,
  DuplicateKeyError,
  type EntityRecord,
  type Fields,
  type FindQuery,
  type NewRow,
  type Position,
  positionOf,
  readPath,
  recordBuilder,
  type Row,
  type RowUpdate,
  type SelectedPage,
  type Selection,
  type Table,
  type Where,
} from '../index.js';
import type { Journal, MemoryDatabase } from './memory-database.js';
import { type Found, type MemoryQuery, MemoryView, type Version } from './memory-view.js';

/** One table of a `MemoryStore`. */
export class MemoryStoreTable extends BaseTable {
  readonly #view: MemoryView;

  constructor(
    table: Table,
    private readonly database: MemoryDatabase,
  ) {
    super(table);
    this.#view = MemoryView.of(database, table.mapping);
  }

  select(query: ClashQuery): Promise<Row[]> {
    return this.#read(query, (found) => found.map(({ row }) => this.#view.format.copy(row)));
  }

  protected override selectAfter(query: Query, after: Position | undefined): Promise<SelectedPage> {
    return this.#read({ ...query, after }, (found) => ({
      rows: found.map(({ row }) => this.#view.format.copy(row)),
      positionAt: (index) => positionOf(found[index]?.candidate, query.orderBy),
    }));
  }

  /** All rows come in one batch, since they are in memory anyway and each further batch would sort them again. */
  override async *stream(query: FindQuery): AsyncIterable<Row[]> {
    yield await this.find(query);
  }

  override pick(query: Query, selection: Selection): Promise<Fields[]> {
    if (!this.mapping.hasColumns) return super.pick(query, selection);
    const { columns } = selection;
    const build = recordBuilder(columns, ({ column }, key) => ({
      key,
      decode: (value) => copyValue(column.type, value),
    }));
    const pickFrom = ({ candidate }: Found): Fields =>
      build(columns.map(({ path }) => readPath(candidate, path)));
    return this.#read(query, (found) => selection.fromColumns(found.map(pickFrom)));
  }

  count(where: Where): Promise<number> {
    return this.#read({ where, orderBy: [] }, (found) => found.length);
  }

  insert(rows: readonly NewRow[], omitted: readonly string[]): Promise<Row[]> {
    const { key, records } = this.mapping;
    const { table, format } = this.#view;
    const given = rows.map((row) => this.withGeneratedValues(row, omitted));
    return this.#write((journal) =>
      given.map((record) => {
        const made = key.absentIn(record).map((field) => [field, this.#newKey(field)] as const);
        const keyed = made.length > 0 ? records.withFields(record, Object.fromEntries(made)) : record;
        const id = key.idIn(keyed);
        for (const { current } of this.#view.slotsWith(key, id))
          if (current && key.idIn(format.view(current)) === id) throw new DuplicateKeyError(() => key.fields);
        if (key.singleField !== undefined) return this.#put(journal, id, keyed, undefined);
        // Two mappings may list the fields of a composite key in different orders, so only an index can find its slot.
        for (const part of key.valuesOf(id)) table.noteKey(part);
        return this.#put(journal, Symbol(), keyed, undefined);
      }),
    );
  }

  update(rows: readonly RowUpdate[]): Promise<(Row | undefined)[]> {
    return this.#write((journal) =>
      rows.map(({ record, where }) => {
        const [found] = this.#view.find({ where, orderBy: [] }, 'current', undefined);
        return found && this.#put(journal, found.slot.key, record, found.row);
      }),
    );
  }

  delete(where: Where): Promise<number> {
    return this.#write((journal) => {
      const found = this.#view.find({ where, orderBy: [] }, 'current', this.table.scope);
      for (const { slot } of found) journal.write(this.#view.table, slot.key, undefined);
      return found.length;
    });
  }

  transaction<R>(work: () => Promise<R>): Promise<R> {
    return this.database.transactions.run(work);
  }

  async #read<R>(query: MemoryQuery, toResult: (found: Found[]) => R): Promise<R> {
    const read = (version: Version): R => toResult(this.#view.find(query, version, this.table.scope));
    return this.database.transactions.current?.use(() => read('current')) ?? read('committed');
  }

  #write<R>(task: (journal: Journal) => R): Promise<R> {
    return this.database.transactions.current?.use(task) ?? this.transaction(() => this.#write(task));
  }

  #put(journal: Journal, slotKey: unknown, record: EntityRecord, before: Fields | undefined): Row {
    const { table, format } = this.#view;
    const kept = format.toKept(record, before);
    journal.write(table, slotKey, kept);
    return format.copy(kept);
  }

  /** With no columns, a new key takes the type of the first one that is stored. */
  #newKey(field: string): Scalar {
    const { slots, highestKey } = this.#view.table;
    const [stored] = slots.keys();
    const type = this.mapping.columns.get(field)?.type ?? typeof stored;
    if (type === 'bigint') return BigInt(highestKey) + 1n;
    if (type === 'decimal' || type === 'date' || type === 'datetime' || type === 'boolean')
      throw new MappingError(
        `The mapping of ${this.mapping.name} cannot make a ${type} for its key ${field}. Give the entity one, or the definition a newKey.`,
      );
    return type === 'text' || type === 'uuid' || type === 'string' ? randomUUID() : Number(highestKey) + 1;
  }
}
