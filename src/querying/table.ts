import type { Expression, Scalar } from '../expression/expression.js';
import { comparison, membership, valueAt } from '../expression/nodes.js';
import { type Fields, groupBy, setField } from '../expression/objects.js';
import { isAbsent } from '../expression/paths.js';
import { MappingError } from '../mapping/errors.js';
import type { Mapping, Relation } from '../mapping/mapping.js';
import { Records } from '../mapping/records.js';
import { fromExpression } from '../specification/specification.js';
import type { Filter, Probe, StoreAdapter, StoreQuery } from '../storage/store-adapter.js';
import { toCondition } from './condition.js';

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
    const condition =
      this.adapter.builtIn && this.mapping.typed ? toCondition(rule, this.mapping) : undefined;
    return { where: fromExpression(rule), condition, probe };
  }

  select(rule: Expression, options: Partial<Omit<StoreQuery, 'where'>> = {}): Promise<Fields[]> {
    return this.adapter.select({ orderBy: [], ...options, ...this.filter(rule, options.probe) });
  }

  async exists(rule: Expression, probe?: Probe): Promise<boolean> {
    if (this.adapter.exists) return this.adapter.exists(this.filter(rule, probe));
    return (await this.select(rule, { limit: 1, probe })).length > 0;
  }

  /** The records whose field has one of these values, by key. */
  async having(field: string, values: readonly unknown[], forUpdate: boolean): Promise<Map<unknown, Fields>> {
    const rule = values.length === 1 ? fieldIs(field, values[0]) : fieldIn(field, values);
    const records = values.length > 0 ? await this.select(rule, { forUpdate }) : [];
    return new Map(records.map((record) => [this.keyOf(record), record]));
  }

  keyOf(record: Fields): Scalar | null {
    return (record[this.mapping.key] ?? null) as Scalar | null;
  }

  hasKey(key: Scalar | null): Expression {
    return fieldIs(this.mapping.key, key);
  }

  /** Turns records into entities, with one query for each relation. */
  async load(records: readonly Fields[]): Promise<Fields[]> {
    for (const [relation, table] of records.length > 0 ? this.related : []) {
      const { kind, field, link } = relation;
      const [near, far] = kind === 'one' ? [link, table.mapping.key] : [this.mapping.key, link];
      const found = await table.#loadBy(far, new Set(records.map((record) => record[near])));
      for (const record of records) {
        const entities = found.get(record[near]);
        setField(record, field, kind === 'one' ? (entities?.[0] ?? null) : [...(entities ?? [])]);
      }
    }
    return this.records.areEntities
      ? (records as Fields[])
      : records.map((record) => this.records.toEntity(record));
  }

  async #loadBy(field: string, wanted: ReadonlySet<unknown>): Promise<Map<unknown, Fields[]>> {
    const values = [...wanted].filter((value) => !isAbsent(value));
    if (values.length === 0) return new Map();
    const orderBy = [{ path: [this.mapping.key], direction: 'asc' } as const];
    const records = await this.select(fieldIn(field, values), { orderBy });
    const owners = records.map((record) => record[field]).values();
    return groupBy(await this.load(records), () => owners.next().value);
  }
}

export function fieldIs(field: string, value: unknown): Expression {
  return comparison(valueAt([field]), 'eq', (value ?? null) as Scalar | null);
}

export function fieldIn(field: string, values: readonly unknown[]): Expression {
  return membership(valueAt([field]), [...values] as Scalar[]);
}
