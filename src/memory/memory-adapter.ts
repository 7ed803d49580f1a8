import { randomUUID } from 'node:crypto';
import { takenViolation } from '../entity/clash.js';
import { UniquenessError } from '../entity/errors.js';
import type { KeyShape } from '../entity/unique.js';
import type { Expression, Scalar } from '../expression/expression.js';
import { isCode, someNode } from '../expression/nodes.js';
import type { Fields } from '../expression/objects.js';
import { fieldsOf, toPath } from '../expression/paths.js';
import type { Mapping, Relation } from '../mapping/mapping.js';
import { withFields } from '../mapping/records.js';
import { isHidden } from '../mapping/source.js';
import { compareBy } from '../querying/ordering.js';
import { tupleIn, tupleText } from '../saving/drafts/unique-rules.js';
import type { Query, Sort } from '../storage/adapter.js';
import type { Filter, Probe, RowUpdate, StoreAdapter, StoreQuery } from '../storage/store-adapter.js';
import type { Journal, MemoryDatabase } from './memory-database.js';
import { type RowFormat, rowFormatOf } from './memory-rows.js';
import type { MemoryTable, Slot } from './memory-table.js';
import { refuseMistypedKey } from './mistyped-keys.js';

type Version = 'committed' | 'current';
type Related = readonly [Relation, MemoryAdapter];

/** How a rule is to see rows. */
interface Sight {
  readonly version: Version;
  /** Code could change or keep what it is shown, so it gets copies. */
  readonly copies: boolean;
}

/** One mapping's primitives over a table in memory. */
export class MemoryAdapter implements StoreAdapter {
  readonly builtIn = true;
  /** The rows are in memory already, and each batch would sort them all again. */
  readonly streamSize = Infinity;
  readonly #table: MemoryTable;
  readonly #format: RowFormat;
  readonly #related: readonly Related[];

  constructor(
    private readonly database: MemoryDatabase,
    private readonly mapping: Mapping,
  ) {
    this.#table = database.table(mapping.name);
    this.#format = rowFormatOf(mapping);
    this.#related = Array.from(mapping.relations.values(), (link) => [link, this.related(link.target)]);
  }

  related(mapping: Mapping): MemoryAdapter {
    return new MemoryAdapter(this.database, mapping);
  }

  select(query: StoreQuery): Promise<Fields[]> {
    return this.#read((version) =>
      this.#find(query, version).map((slot) => this.#format.copy(slot[version] as Fields)),
    );
  }

  count(filter: Filter): Promise<number> {
    return this.#read((version) => this.#find(filter, version).length);
  }

  insert(records: readonly Fields[]): Promise<Fields[]> {
    const { key: field } = this.mapping;
    return this.#write((journal) =>
      records.map((record) => {
        const key = record[field] ?? this.#newKey();
        if (this.#table.slots.get(key)?.current) throw new UniquenessError([takenViolation([field])]);
        const keyed = key === record[field] ? record : withFields(this.mapping, record, { [field]: key });
        return this.#put(journal, key, keyed, undefined);
      }),
    );
  }

  update(updates: readonly RowUpdate[]): Promise<(Fields | undefined)[]> {
    return this.#write((journal) =>
      updates.map(({ record, filter }) => {
        const [slot] = this.#find(filter, 'current');
        return slot && this.#put(journal, slot.key, record, slot.current);
      }),
    );
  }

  delete(filter: Filter): Promise<number> {
    return this.#write((journal) => {
      const slots = this.#find(filter, 'current');
      for (const { key } of slots) journal.write(this.#table, key, undefined);
      return slots.length;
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

  #put(journal: Journal, key: unknown, record: Fields, before: Fields | undefined): Fields {
    const row = this.#format.toRow(record, before);
    journal.write(this.#table, key, row);
    return this.#format.copy(row);
  }

  #newKey(): Scalar {
    const { columns, key } = this.mapping;
    const [stored] = this.#table.slots.keys();
    const type = columns.get(key)?.type ?? typeof stored;
    if (type === 'bigint') return BigInt(this.#table.highestKey) + 1n;
    return type === 'text' || type === 'uuid' || type === 'string'
      ? randomUUID()
      : Number(this.#table.highestKey) + 1;
  }

  #find(query: Filter & Partial<Query>, version: Version): Slot[] {
    const { where, orderBy = [], limit = Infinity, offset = 0, probe } = query;
    const { expression } = where;
    if (!this.mapping.typed) refuseMistypedKey(expression, this.mapping, this.#table);
    const sight = { version, copies: !this.mapping.typed && someNode(expression, isCode) };
    const related = this.#relationsRead(expression, orderBy);

    const enough = orderBy.length === 0 ? offset + limit : Infinity;
    const found: { slot: Slot; candidate: Fields }[] = [];
    for (const slot of this.#narrow(expression, probe)) {
      if (found.length >= enough) break;
      const row = slot[version];
      const candidate = row && this.#candidate(row, related, sight);
      if (candidate && where.isSatisfiedBy(candidate)) found.push({ slot, candidate });
    }
    const compare = compareBy(orderBy);
    found.sort((left, right) => compare(left.candidate, right.candidate));
    return found.slice(offset, offset + limit).map(({ slot }) => slot);
  }

  /** With no columns, any getter could read a relation. */
  #relationsRead(rule: Expression, orderBy: readonly Sort[]): readonly Related[] {
    if (!this.mapping.typed || this.#related.length === 0) return this.#related;
    const read = [...fieldsOf(rule).map(toPath), ...orderBy.map(({ path }) => path)];
    return this.#related.filter(([{ field }]) => read.some(([first]) => first === field));
  }

  /** A row as rules see it: with its relations as they are now. */
  #candidate(row: Fields, related: readonly Related[], sight: Sight): Fields {
    const record = sight.copies ? this.#format.copy(row) : this.#format.view(row);
    if (related.length === 0) return record;
    const fields = related.map(([{ field, kind, link }, target]) => {
      const [near, far] = kind === 'one' ? [link, target.mapping.key] : [this.mapping.key, link];
      const slots = target.#having(far, [record[near]]);
      const rows = Array.from(slots, (slot) => slot[sight.version]).filter((inner) => inner !== undefined);
      const all = rows.map((inner) => target.#candidate(inner, target.#related, sight));
      if (kind === 'one') return [field, all[0] ?? null] as const;
      const children = all.filter((child) => child[link] === record[this.mapping.key]);
      return [field, children.sort(compareBy([{ path: [target.mapping.key], direction: 'asc' }]))] as const;
    });
    const prototype = Object.getPrototypeOf(record) as object;
    return Object.setPrototypeOf({ ...record, ...Object.fromEntries(fields) }, prototype) as Fields;
  }

  /** The slots that can match: by key, by a hash index, or else all. */
  #narrow(expression: Expression, probe: Probe | undefined): Iterable<Slot> {
    if (probe) return this.#lookUp(probe.shape, probe.tuples);
    for (const part of expression.kind === 'and' ? expression.operands : [expression]) {
      if (part.kind !== 'in' && (part.kind !== 'compare' || part.operator !== 'eq')) continue;
      const [field = ''] = part.path;
      const indexed =
        part.view === 'value' && part.path.length === 1 && (field === this.mapping.key || isHidden(field));
      if (indexed) return this.#having(field, part.kind === 'in' ? part.values : [part.value]);
    }
    return this.#table.slots.values();
  }

  #having(field: string, values: readonly unknown[]): Iterable<Slot> {
    if (field === this.mapping.key) return new Set(values.flatMap((key) => this.#table.slots.get(key) ?? []));
    const tuples = values.map((value) => [value]);
    return this.#lookUp({ paths: [[field]], ignoringCase: false }, tuples);
  }

  #lookUp(key: Pick<KeyShape, 'paths' | 'ignoringCase'>, tuples: readonly (readonly unknown[])[]): Set<Slot> {
    const paths = key.paths.map((path) => this.#format.pathOf(path));
    const hash = (row: Fields): string => tupleIn({ ...key, paths }, row);
    const texts = tuples.map((values) => tupleText(key, values));
    return this.#table.lookUp(JSON.stringify([paths, key.ignoringCase]), hash, texts);
  }
}
