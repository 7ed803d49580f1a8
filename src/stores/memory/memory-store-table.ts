import { randomUUID } from 'node:crypto';
import { takenViolation } from '../../entities/clash.js';
import { type Scalar, UniquenessError } from '../../index.js';
import { copyValue } from '../../repositories/mapping/column-values.js';
import { withFields } from '../../repositories/mapping/copy.js';
import { type Mapping, refuseMapping, type Relation, TARGET } from '../../repositories/mapping/mapping.js';
import { recordBuilder } from '../../repositories/mapping/record-builder.js';
import { absentKeyParts } from '../../repositories/saving/drafts/keys.js';
import { groupBy } from '../../rules/expression/lists.js';
import type { Fields } from '../../rules/expression/objects.js';
import { readPath } from '../../rules/expression/paths.js';
import { fromExpression } from '../../rules/specification/specification.js';
import { positionOf } from '../base/paging.js';
import type {
  Filter,
  PickedColumn,
  Position,
  RowUpdate,
  StoreAdapter,
  StoredPage,
  StoreQuery,
} from '../contract.js';
import type { Journal, MemoryDatabase } from './memory-database.js';
import { type Found, MemoryView, type Version } from './memory-view.js';

/** One mapping's primitives over a table in memory. */
export class MemoryAdapter implements StoreAdapter {
  readonly builtIn = true;
  /** The rows are in memory already, and each batch would sort them all again. */
  readonly streamSize = Infinity;
  readonly #view: MemoryView;

  constructor(
    private readonly database: MemoryDatabase,
    private readonly mapping: Mapping,
  ) {
    this.#view = MemoryView.of(database, mapping);
  }

  related(mapping: Mapping): MemoryAdapter {
    return new MemoryAdapter(this.database, mapping);
  }

  select(query: StoreQuery): Promise<Fields[]> {
    return this.#read((version) => this.#copies(this.#view.find(query, version), version));
  }

  page(query: StoreQuery, after: Position | undefined): Promise<StoredPage> {
    return this.#read((version) => {
      const found = this.#view.find(query, version, after);
      const position = (index: number): Position => positionOf(found[index]?.candidate, query.orderBy);
      return { records: this.#copies(found, version), positionOf: position };
    });
  }

  pick(query: StoreQuery, columns: readonly PickedColumn[]): Promise<Fields[]> {
    const build = recordBuilder(columns, ({ column }, key) => ({
      key,
      decode: (value) => copyValue(column.type, value),
    }));
    return this.#read((version) =>
      this.#view
        .find(query, version)
        .map(({ candidate }) => build(columns.map(({ path }) => readPath(candidate, path)))),
    );
  }

  linked(
    query: StoreQuery,
    { link, links }: Relation,
    filter: Filter,
  ): Promise<{ records: Fields[]; owners: unknown[] }> {
    return this.#read((version) => {
      const rows = MemoryView.of(this.database, links as Mapping).find(filter, version);
      const byTarget = groupBy(
        rows.map(({ candidate }) => candidate),
        (row) => this.mapping.key.of(row[TARGET]),
      );
      const where = fromExpression<Fields>(
        this.mapping.key.among([...byTarget.keys()].filter((id) => id !== null)),
      );
      const pairs = this.#view.find({ ...query, where }, version).flatMap((found) =>
        (byTarget.get(this.mapping.key.of(found.candidate)) ?? []).map((row) => ({
          ...found,
          owner: link.of(row),
        })),
      );
      return { records: this.#copies(pairs, version), owners: pairs.map(({ owner }) => owner) };
    });
  }

  count(filter: Filter): Promise<number> {
    return this.#read((version) => this.#view.find(filter, version).length);
  }

  insert(records: readonly Fields[]): Promise<Fields[]> {
    const { key } = this.mapping;
    const { table, format } = this.#view;
    return this.#write((journal) =>
      records.map((record) => {
        const made = absentKeyParts(this.mapping, record).map(
          (field) => [field, this.#newKey(field)] as const,
        );
        const keyed = made.length > 0 ? withFields(this.mapping, record, Object.fromEntries(made)) : record;
        const id = key.of(keyed);
        for (const { current } of this.#view.having(key, id))
          if (current && key.of(format.view(current)) === id)
            throw new UniquenessError([takenViolation(key.fields)]);
        // Two mappings may list the parts of a composite key in different orders, so its slot is found by an index.
        if (key.only === undefined) for (const part of key.valuesOf(id)) table.count(part);
        return this.#put(journal, key.only === undefined ? Symbol() : id, keyed, undefined);
      }),
    );
  }

  update(updates: readonly RowUpdate[]): Promise<(Fields | undefined)[]> {
    return this.#write((journal) =>
      updates.map(({ record, filter }) => {
        const slot = this.#view.find(filter, 'current')[0]?.slot;
        return slot && this.#put(journal, slot.key, record, slot.current);
      }),
    );
  }

  delete(filter: Filter): Promise<number> {
    return this.#write((journal) => {
      const found = this.#view.find(filter, 'current');
      for (const { slot } of found) journal.write(this.#view.table, slot.key, undefined);
      return found.length;
    });
  }

  transaction<R>(work: () => Promise<R>): Promise<R> {
    return this.database.transactions.run(work);
  }

  async #read<R>(task: (version: Version) => R): Promise<R> {
    const level = this.database.transactions.current;
    return level ? level.use(() => task('current')) : task('committed');
  }

  #write<R>(task: (journal: Journal) => R): Promise<R> {
    return this.database.transactions.current?.use(task) ?? this.transaction(() => this.#write(task));
  }

  #copies(found: readonly Found[], version: Version): Fields[] {
    return found.map(({ slot }) => this.#view.format.copy(slot[version] as Fields));
  }

  #put(journal: Journal, key: unknown, record: Fields, before: Fields | undefined): Fields {
    const { table, format } = this.#view;
    const row = format.toRow(record, before);
    journal.write(table, key, row);
    return format.copy(row);
  }

  #newKey(field: string): Scalar {
    const { slots, highestKey } = this.#view.table;
    const [stored] = slots.keys();
    const type = this.mapping.columns.get(field)?.type ?? typeof stored;
    if (type === 'bigint') return BigInt(highestKey) + 1n;
    if (type === 'decimal' || type === 'date' || type === 'datetime' || type === 'boolean')
      return refuseMapping(
        this.mapping.name,
        `cannot make a ${type} for its key ${field}. Give the entity one, or the definition a newKey.`,
      );
    return type === 'text' || type === 'uuid' || type === 'string' ? randomUUID() : Number(highestKey) + 1;
  }
}
