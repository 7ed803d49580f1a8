import type { Expression, Scalar } from '../expression/expression.js';
import { comparison, membership, valueAt } from '../expression/nodes.js';
import { type Fields, groupBy } from '../expression/objects.js';
import { isAbsent } from '../expression/paths.js';
import { putField } from '../mapping/copy.js';
import { MappingError } from '../mapping/errors.js';
import type { Mapping, Relation } from '../mapping/mapping.js';
import { Records } from '../mapping/records.js';
import { fromExpression } from '../specification/specification.js';
import {
  type Filter,
  NO_FACTS,
  type Probe,
  type StoreAdapter,
  type StoreQuery,
  type TableFacts,
} from '../storage/store-adapter.js';
import { toCondition } from './condition.js';
import { conform } from './conform.js';

/** A mapping joined to its adapter and to the tables of its relations. */
export class Table {
  readonly records: Records;
  readonly related: readonly (readonly [Relation, Table])[];
  /** The `many` relations. */
  readonly owned: readonly (readonly [Relation, Table])[];

  constructor(
    readonly mapping: Mapping,
    readonly adapter: StoreAdapter,
  ) {
    this.records = new Records(mapping);
    this.related = [...mapping.relations.values()].map((relation) => {
      if (adapter.related) return [relation, new Table(relation.target, adapter.related(relation.target))];
      throw new MappingError(
        `The mapping of ${mapping.name} has relations, which need MemoryStore or SqlStore. ` +
          `With an adapter of your own, leave them out and keep ${relation.field} inside the record.`,
      );
    });
    this.owned = this.related.filter(([{ kind }]) => kind === 'many');
  }

  filter(rule: Expression, probe?: Probe): Filter {
    const { mapping } = this;
    const conforming = mapping.typed ? conform(rule, mapping) : rule;
    const condition = this.adapter.builtIn && mapping.typed ? toCondition(conforming, mapping) : undefined;
    return { where: fromExpression(conforming), condition, probe };
  }

  select(rule: Expression, options: Partial<Omit<StoreQuery, 'where'>> = {}): Promise<Fields[]> {
    return this.adapter.select({ orderBy: [], ...options, ...this.filter(rule, options.probe) });
  }

  async exists(rule: Expression, probe?: Probe): Promise<boolean> {
    if (this.adapter.exists) return this.adapter.exists(this.filter(rule, probe));
    return (await this.select(rule, { limit: 1, probe })).length > 0;
  }

  /** The rows whose field has one of these values, by key, as a write needs them. */
  async having(field: string, values: readonly unknown[], forUpdate: boolean): Promise<Map<unknown, Fields>> {
    if (values.length === 0) return new Map();
    const isSingle = values.length === 1;
    const rule = isSingle ? fieldIs(field, values[0]) : fieldIn(field, values);
    const records = await this.select(rule, { forUpdate, withUnlockable: true, tolerant: true });
    // A user's adapter may hand back its own form of the key.
    const asked = isSingle && field === this.mapping.key ? values[0] : undefined;
    return new Map(
      records.map((record) => [
        asked ?? this.records.canonical(this.mapping.key, this.keyOf(record)),
        record,
      ]),
    );
  }

  facts(): TableFacts | Promise<TableFacts> {
    return this.adapter.autonomy?.facts() ?? NO_FACTS;
  }

  /** See `Autonomy.spellings`. The values are this table's: foreign keys for `one`, keys for `many`. */
  async spellings(relation: Relation, values: readonly unknown[]): Promise<ReadonlyMap<unknown, unknown>> {
    return (values.length > 0 && (await this.adapter.autonomy?.spellings(relation, values))) || new Map();
  }

  keyOf(record: Fields): Scalar | null {
    return (record[this.mapping.key] ?? null) as Scalar | null;
  }

  hasKey(key: Scalar | null): Expression {
    return fieldIs(this.mapping.key, key);
  }

  /** Turns records into entities, with one query for each relation. */
  async load(records: readonly Fields[]): Promise<Fields[]> {
    for (const [relation, table] of records.length > 0 ? this.related : [])
      await this.attach(records, relation, table);
    return this.records.areEntities
      ? (records as Fields[])
      : records.map((record) => this.records.toEntity(record));
  }

  /** Puts a relation's entities into each record. */
  async attach(records: readonly Fields[], relation: Relation, target: Table): Promise<void> {
    const { kind, field, link } = relation;
    const near = kind === 'one' ? link : this.mapping.key;
    const values = [...new Set(records.map((record) => record[near]))].filter((value) => !isAbsent(value));
    if (kind === 'many') {
      const owners = await this.spellings(relation, values);
      const children = await target.#loadBy(link, [...values, ...owners.keys()], owners);
      for (const record of records) putField(record, field, [...(children.get(record[near]) ?? [])]);
      return;
    }
    const found = await target.#loadBy(target.mapping.key, values);
    const missed = values.filter((value) => !found.has(value));
    const keys = await this.spellings(relation, missed);
    const respelt = await target.#loadBy(target.mapping.key, [...keys.values()]);
    for (const record of records)
      putField(record, field, (found.get(record[link]) ?? respelt.get(keys.get(record[link])))?.[0] ?? null);
  }

  /** Entities by their value of a field, or by what `spellings` gives for it. */
  async #loadBy(
    field: string,
    values: unknown[],
    spellings?: ReadonlyMap<unknown, unknown>,
  ): Promise<Map<unknown, Fields[]>> {
    if (values.length === 0) return new Map();
    const orderBy = [{ path: [this.mapping.key], direction: 'asc' } as const];
    const records = await this.select(fieldIn(field, values), { orderBy });
    const owners = records.map((record) => spellings?.get(record[field]) ?? record[field]).values();
    return groupBy(await this.load(records), () => owners.next().value);
  }
}

export function fieldIs(field: string, value: unknown): Expression {
  return comparison(valueAt([field]), 'eq', (value ?? null) as Scalar | null);
}

export function fieldIn(field: string, values: readonly unknown[]): Expression {
  return membership(valueAt([field]), [...values] as Scalar[]);
}
