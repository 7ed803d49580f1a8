import type { Expression } from '../rules/expression/expression.js';
import { junction } from '../rules/expression/nodes.js';
import type { Fields } from '../rules/expression/objects.js';
import { expressionOf } from '../rules/specification/brand.js';
import { fromExpression } from '../rules/specification/specification.js';
import type { Includes, OpenTable, RowLock, Sort, StoreTable, Where } from '../stores/contract.js';
import type { Row } from './mapping/forms.js';
import type { Id, Ids, Key } from './mapping/key.js';
import type { Mapping, Relation } from './mapping/mapping.js';
import type { Records } from './mapping/records/records.js';
import { withCanonicalOperands } from './querying/canonical-operands.js';
import { toCondition } from './querying/condition.js';

/** The rule of `within`, and the mapping that it is about. Wherever a call meets that table, it sees only these rows. */
export interface Scope {
  readonly mapping: Mapping;
  readonly where: Where;
}

type Related = readonly [Relation, Table];

export const NO_INCLUDES: Includes = new Map();
const NO_KEYS: ReadonlyMap<unknown, unknown> = new Map();

/** A mapping, the scope through which a repository sees it, and the store that holds its rows. */
export class Table {
  readonly store: StoreTable;
  readonly records: Records;
  /** The same table with no scope. */
  readonly unscoped: Table;
  #related: readonly Related[] | undefined;
  #owned: readonly Related[] | undefined;
  #aggregate: readonly Table[] | undefined;

  /** @internal `siblings` holds the tables that relations lead to. Each is made once, since relations may be cyclic. */
  constructor(
    readonly mapping: Mapping,
    private readonly open: OpenTable,
    readonly scope?: Scope,
    unscoped?: Table,
    private readonly siblings = new Map<Mapping, Table>(),
  ) {
    this.unscoped = unscoped ?? this;
    this.records = mapping.records;
    siblings.set(mapping, this);
    this.store = open(this);
  }

  /** Returns the table of a related mapping, under the same scope. */
  tableOf(mapping: Mapping): Table {
    const { open, scope, unscoped, siblings } = this;
    return (
      siblings.get(mapping) ?? new Table(mapping, open, scope, scope && unscoped.tableOf(mapping), siblings)
    );
  }

  /** @internal */
  get related(): readonly Related[] {
    const { relations } = this.mapping;
    return (this.#related ??= Array.from(relations.values(), (each) => [each, this.tableOf(each.target)]));
  }

  /** @internal */
  get owned(): readonly Related[] {
    return (this.#owned ??= this.related.filter(([{ isOwned }]) => isOwned));
  }

  /** @internal This table and all the tables that it owns, depth first. */
  get aggregate(): readonly Table[] {
    const visit = (found: Set<Table>, table: Table): Set<Table> =>
      found.has(table) ? found : table.owned.map(([, children]) => children).reduce(visit, found.add(table));
    return (this.#aggregate ??= [...visit(new Set(), this)]);
  }

  /** @internal It is true if removing a row must also remove children or many-to-many links. */
  get hasDependants(): boolean {
    return this.related.some(([{ isOwned, linkTable }]) => isOwned || linkTable);
  }

  /** It is true if the scope is about this table's own rows, and not about those of a related table. */
  get isScoped(): boolean {
    return this.scope?.mapping.name === this.mapping.name;
  }

  /** @internal Returns this table under a narrower scope. A rule that no store could answer is refused at once. */
  within(rule: Expression): Table {
    const { mapping, open, unscoped, scope } = this;
    const where = this.where(junction('and', scope ? [scope.where.expression, rule] : [rule]));
    if (mapping.hasColumns) toCondition(where.expression, mapping);
    return new Table(mapping, open, { mapping, where }, unscoped);
  }

  /** Checks a caller's rule, and puts it into the form in which a store gets it. `method` names the call for an error. */
  whereOf(specification: unknown, method: string): Where {
    return this.where(expressionOf(specification, method));
  }

  /** @internal Puts a rule into the form in which a store gets it. */
  where(rule: Expression): Where {
    return fromExpression(this.mapping.hasColumns ? withCanonicalOperands(rule, this.mapping) : rule);
  }

  /** @internal */
  keyOf(record: Fields): Id | null {
    return this.mapping.key.idIn(record);
  }

  /** @internal Finds the rows in which a key or foreign key has one of these ids. */
  async findBy(key: Key, ids: Ids, orderBy: Sort[] = [], includes = NO_INCLUDES): Promise<Row[]> {
    let rows: Row[] = [];
    for (const batch of key.batches(ids))
      rows = rows.concat(
        await this.store.find({ where: this.where(key.matchingAny(batch)), orderBy, includes }),
      );
    return rows;
  }

  /** @internal Calls the store's `findForWrite`, which may lock, for some ids. It maps each row's canonical key to the row. */
  async findForWriteBy(key: Key, ids: Ids, lock: RowLock): Promise<Map<unknown, Row>> {
    const own = this.mapping.key;
    // An `Adapter` may return the key in a form of its own, such as an object.
    const asked = ids.length === 1 && key === own ? ids[0] : undefined;
    const rows = new Map<unknown, Row>();
    for (const batch of key.batches(ids))
      for (const row of await this.store.findForWrite(this.where(key.matchingAny(batch)), lock))
        rows.set(asked ?? this.records.canonicalId(own, own.idIn(row)), row);
    return rows;
  }

  /** @internal Only a foreign key of one column can match its target through a collation. */
  async inexactForeignKeys(relation: Relation, ids: Ids): Promise<ReadonlyMap<unknown, unknown>> {
    const mayDiffer = ids.length > 0 && relation.foreignKey.singleField !== undefined && !relation.linkTable;
    return (mayDiffer && (await this.store.inexactForeignKeys?.(relation, ids))) || NO_KEYS;
  }
}
