import type { Expression } from '../rules/expression/expression.js';
import { junction } from '../rules/expression/nodes.js';
import type { Fields } from '../rules/expression/objects.js';
import { fromExpression } from '../rules/specification/specification.js';
import {
  type Filter,
  NO_FACTS,
  type Probe,
  type Scope,
  type StoreAdapter,
  type StoreQuery,
  type TableFacts,
} from '../stores/contract.js';
import { MappingError } from './mapping/errors.js';
import type { Id, Key } from './mapping/key.js';
import type { Mapping, Relation } from './mapping/mapping.js';
import { Records } from './mapping/records/records.js';
import { conform } from './querying/canonical-operands.js';
import { toCondition } from './querying/condition.js';

type Related = readonly [Relation, Table];

type Options = Partial<Omit<StoreQuery, 'where'>>;

/** A mapping joined to its adapter and to the tables of its relations. */
export class Table {
  readonly records: Records;
  /** The same table with no scope. */
  readonly unlimited: Table;
  #related: readonly Related[] | undefined;
  #aggregate: readonly Table[] | undefined;
  #owned: readonly Related[] | undefined;

  constructor(
    readonly mapping: Mapping,
    readonly adapter: StoreAdapter,
    readonly scope?: Scope,
    unlimited?: Table,
    /** The tables that relations lead to. Each is made once, since they may lead back. */
    private readonly family = new Map<Mapping, Table>(),
  ) {
    this.unlimited = unlimited ?? this;
    this.records = unlimited?.records ?? new Records(mapping);
    family.set(mapping, this);
    const [field] = adapter.related ? [] : mapping.relations.keys();
    if (field === undefined) return;
    throw new MappingError(
      `The mapping of ${mapping.name} has relations, which need MemoryStore or SqlStore. ` +
        `With an adapter of your own, leave them out and keep ${field} inside the record.`,
    );
  }

  get related(): readonly Related[] {
    return (this.#related ??= Array.from(this.mapping.relations.values(), (relation) => [
      relation,
      this.tableOf(relation.target),
    ]));
  }

  get owned(): readonly Related[] {
    return (this.#owned ??= this.related.filter(([{ isOwned }]) => isOwned));
  }

  /** This table and all that it owns, depth first. */
  get aggregate(): readonly Table[] {
    const found = new Set<Table>();
    const visit = (table: Table): void => {
      if (found.size < found.add(table).size) for (const [, children] of table.owned) visit(children);
    };
    return (this.#aggregate ??= (visit(this), [...found]));
  }

  /** Whether the scope is about this table's own rows. */
  get isLimited(): boolean {
    return this.scope?.mapping.name === this.mapping.name;
  }

  tableOf(mapping: Mapping): Table {
    const known = this.family.get(mapping);
    if (known) return known;
    const unlimited = this.scope && this.unlimited.tableOf(mapping);
    const adapter = (unlimited?.adapter ?? this.adapter.related?.(mapping)) as StoreAdapter;
    return new Table(mapping, adapter, this.scope, unlimited, this.family);
  }

  within(rule: Expression): Table {
    const { mapping, adapter, unlimited, scope } = this;
    const { where, condition } = unlimited.filter(
      junction('and', scope ? [scope.where.expression, rule] : [rule]),
    );
    return new Table(mapping, adapter, { mapping, where, condition }, unlimited);
  }

  filter(rule: Expression, probe?: Probe): Filter {
    const { mapping, scope } = this;
    const conforming = mapping.typed ? conform(rule, mapping) : rule;
    const condition = this.adapter.builtIn && mapping.typed ? toCondition(conforming, mapping) : undefined;
    return { where: fromExpression(conforming), condition, probe, scope };
  }

  query(rule: Expression, options: Options = {}): StoreQuery {
    const { orderBy = [], limit, offset, probe, includes } = options;
    const { forUpdate, withUnlockable, tolerant, everyRow } = options;
    const { where, condition, scope } = this.filter(rule);
    // Spreading would cost a tenth of a small query.
    return {
      where,
      condition,
      scope,
      orderBy,
      limit,
      offset,
      probe,
      includes,
      forUpdate,
      withUnlockable,
      tolerant,
      everyRow,
    };
  }

  select(rule: Expression, options?: Options): Promise<Fields[]> {
    return this.adapter.select(this.query(rule, options));
  }

  /** The rows in which a key or foreign key has one of these ids. */
  async selectBy(key: Key, ids: readonly unknown[], options?: Options): Promise<Fields[]> {
    const [first, ...rest] = key.batches(ids);
    const records = first ? await this.select(key.among(first), options) : [];
    for (const batch of rest)
      for (const record of await this.select(key.among(batch), options)) records.push(record);
    return records;
  }

  async exists(rule: Expression, probe?: Probe): Promise<boolean> {
    if (this.adapter.exists) return this.adapter.exists(this.filter(rule, probe));
    return (await this.select(rule, { limit: 1, probe })).length > 0;
  }

  /** As `selectBy`, by the rows' own ids and as a write needs them. */
  async having(key: Key, ids: readonly unknown[], forUpdate: boolean): Promise<Map<unknown, Fields>> {
    if (ids.length === 0) return new Map();
    const own = this.mapping.key;
    const records = await this.selectBy(key, ids, { forUpdate, withUnlockable: true, tolerant: true });
    // A user's adapter may hand back its own form of the key.
    const asked = ids.length === 1 && key === own ? ids[0] : undefined;
    return new Map(records.map((record) => [asked ?? this.records.canonical(own, own.of(record)), record]));
  }

  facts(): TableFacts | Promise<TableFacts> {
    return this.adapter.autonomy?.facts() ?? NO_FACTS;
  }

  /** See `Autonomy.spellings`. The values are this table's: foreign keys for `one`, keys for `many`. */
  async spellings(relation: Relation, values: readonly unknown[]): Promise<ReadonlyMap<unknown, unknown>> {
    const mayDiffer = values.length > 0 && relation.link.only !== undefined && !relation.links;
    return (mayDiffer && (await this.adapter.autonomy?.spellings(relation, values))) || new Map();
  }

  keyOf(record: Fields): Id | null {
    return this.mapping.key.of(record);
  }

  hasKey(id: unknown): Expression {
    return this.mapping.key.is(id);
  }
}
