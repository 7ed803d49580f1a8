import type { KeyShape } from '../../entities/unique.js';
import { compareBy, type Expression, type Query } from '../../index.js';
import { type Key, pathOf } from '../../repositories/mapping/key.js';
import { type Mapping, type Relation, TARGET } from '../../repositories/mapping/mapping.js';
import { isHidden } from '../../repositories/mapping/source.js';
import { compareIn, toSorts } from '../../repositories/querying/ordering.js';
import { tupleIn, tupleText } from '../../repositories/saving/drafts/unique-rules.js';
import { isCode, someNode } from '../../rules/expression/nodes.js';
import type { Fields } from '../../rules/expression/objects.js';
import { readPath } from '../../rules/expression/paths.js';
import type { Filter, Position, Scope } from '../contract.js';
import type { MemoryDatabase } from './memory-database.js';
import type { MemoryTable, Slot } from './memory-table.js';
import { refuseMistypedKey } from './mistyped-keys.js';
import { type RowFormat, rowFormatOf } from './row-format.js';

export type Version = 'committed' | 'current';

/** How a rule is to see rows. */
export interface Sight {
  readonly version: Version;
  /** Code could change or keep what it is shown, so it gets copies. */
  readonly copies: boolean;
  readonly scope: Scope | undefined;
}

export interface Found {
  readonly slot: Slot;
  readonly candidate: Fields;
}

const views = new WeakMap<Mapping, MemoryView>();

/** Finds the rows of a table in memory, as one mapping sees them. */
export class MemoryView {
  readonly table: MemoryTable;
  readonly format: RowFormat;

  static of(database: MemoryDatabase, mapping: Mapping): MemoryView {
    const view = views.get(mapping) ?? new MemoryView(database, mapping);
    views.set(mapping, view);
    return view;
  }

  private constructor(
    private readonly database: MemoryDatabase,
    readonly mapping: Mapping,
  ) {
    this.table = database.table(mapping.name);
    this.format = rowFormatOf(mapping);
  }

  find(query: Filter & Partial<Query>, version: Version, after?: Position): Found[] {
    const { where, orderBy = [], limit = Infinity, offset = 0, probe, scope } = query;
    const { expression } = where;
    const { typed } = this.mapping;
    if (!typed) refuseMistypedKey(expression, this.mapping, this.table);
    const sight = { version, scope, copies: !typed && someNode(expression, isCode) };
    const isAfter = (candidate: Fields): boolean =>
      !after ||
      (orderBy
        .map((sort, at) => compareIn(sort, readPath(candidate, sort.path), after[at]?.value))
        .find(Boolean) ?? 0) > 0;
    const enough = orderBy.length === 0 ? offset + limit : Infinity;
    const found: Found[] = [];
    for (const slot of probe
      ? this.#lookUp(probe.shape, probe.tuples)
      : (this.#narrow(expression) ?? this.table.slots.values())) {
      if (found.length >= enough) break;
      const candidate = this.#candidate(slot, sight);
      if (candidate && where.isSatisfiedBy(candidate) && isAfter(candidate)) found.push({ slot, candidate });
    }
    const compare = compareBy(orderBy);
    return found
      .sort((left, right) => compare(left.candidate, right.candidate))
      .slice(offset, offset + limit);
  }

  /** The slots in which either version may have this id. */
  having(key: Key, id: unknown): Iterable<Slot> {
    return id === null
      ? []
      : (this.#narrow(key.is(id)) ??
          this.#lookUp({ paths: key.paths, ignoringCase: false }, [key.valuesOf(id)]));
  }

  /** A row as rules see it. Its relations are looked up when they are read, since they may lead round in a circle. */
  #candidate(slot: Slot, sight: Sight): Fields | undefined {
    const row = slot[sight.version];
    if (!row || !this.#isInScope(slot, sight)) return undefined;
    const record = sight.copies ? this.format.copy(row) : this.format.view(row);
    if (this.mapping.relations.size === 0) return record;
    const candidate = this.mapping.typed
      ? record
      : (Object.setPrototypeOf({ ...record }, Object.getPrototypeOf(record) as object) as Fields);
    for (const relation of this.mapping.relations.values()) {
      let found: { value: unknown } | undefined;
      const get = (): unknown => (found ??= { value: this.#related(record, relation, sight) }).value;
      Object.defineProperty(candidate, relation.field, { get, enumerable: true, configurable: true });
    }
    return candidate;
  }

  #isInScope(slot: Slot, { scope, version }: Sight): boolean {
    if (scope?.mapping.name !== this.mapping.name) return true;
    const copies = !scope.mapping.typed && someNode(scope.where.expression, isCode);
    const candidate = MemoryView.of(this.database, scope.mapping).#candidate(slot, {
      version,
      copies,
      scope: undefined,
    });
    return scope.where.isSatisfiedBy(candidate as Fields);
  }

  #related(record: Fields, { kind, link, links, target }: Relation, sight: Sight): unknown {
    const [key, id] = kind === 'one' ? [target.key, link.of(record)] : [link, this.mapping.key.of(record)];
    const view = MemoryView.of(this.database, links ?? target);
    const rows = Array.from(view.having(key, id), (slot) => view.#candidate(slot, sight)).filter(
      (row) => row && key.of(row) === id,
    );
    if (kind === 'one') return rows[0] ?? null;
    const items = links ? rows.flatMap((row) => row?.[TARGET] ?? []) : rows;
    return items.sort(compareBy(toSorts(undefined, target)));
  }

  /** The slots that can match, if a key or a foreign key tells. */
  #narrow(rule: Expression): Set<Slot> | undefined {
    if (rule.kind === 'or') {
      const branches = rule.operands.map((operand) => this.#narrow(operand));
      return branches.every((slots) => slots !== undefined)
        ? new Set(branches.flatMap((slots) => [...slots]))
        : undefined;
    }
    const parts = rule.kind === 'and' ? rule.operands : [rule];
    const listed = new Map<string, readonly unknown[]>();
    for (const part of parts) {
      if (part.kind === 'in' && part.view === 'value') listed.set(part.path.join('.'), part.values);
      if (part.kind === 'compare' && part.operator === 'eq' && part.view === 'value')
        listed.set(part.path.join('.'), [part.value]);
    }
    const { key } = this.mapping;
    const keys = listed.get(key.only ?? '');
    if (keys) return new Set(keys.flatMap((id) => this.table.slots.get(id) ?? []));
    const named = key.fields.filter((field) => listed.has(field));
    const fields = named.length > 0 ? named : [...listed.keys()].filter(isHidden).slice(0, 1);
    const lists = fields.map((field) => listed.get(field) ?? []);
    if (fields.length === 0 || lists.filter(({ length }) => length > 1).length > 1) return undefined;
    const tuples = lists.reduce<unknown[][]>(
      (all, values) => all.flatMap((tuple) => values.map((value) => [...tuple, value])),
      [[]],
    );
    return this.#lookUp({ paths: fields.map(pathOf), ignoringCase: false }, tuples);
  }

  #lookUp(key: Pick<KeyShape, 'paths' | 'ignoringCase'>, tuples: readonly (readonly unknown[])[]): Set<Slot> {
    const paths = key.paths.map((path) => this.format.pathOf(path));
    const hash = (row: Fields): string => tupleIn({ ...key, paths }, row);
    const texts = tuples.map((values) => tupleText(key, values));
    return this.table.lookUp(JSON.stringify([paths, key.ignoringCase]), hash, texts);
  }
}
