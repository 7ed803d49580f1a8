import { compareBy, type Expression } from '../../index.js';
import {
  type ClashQuery,
  type Fields,
  isAfter,
  isHiddenField,
  type Key,
  keyOrder,
  keyText,
  type Mapping,
  type Position,
  readPath,
  type Relation,
  requireTranslatable,
  type Row,
  runsCode,
  type Scope,
} from '../index.js';
import type { MemoryDatabase } from './memory-database.js';
import type { MemoryTable, Slot } from './memory-table.js';
import { refuseMistypedKey } from './mistyped-keys.js';
import { type RowFormat, rowFormatOf } from './row-format.js';

export type Version = 'committed' | 'current';

export type MemoryQuery = ClashQuery & { readonly after?: Position | undefined };

/** Decides which rows a rule sees, and in what form. */
interface Visibility {
  readonly version: Version;
  /** A rule that runs JavaScript could change or keep what it is shown, so it gets copies. */
  readonly copies: boolean;
  readonly scope: Scope | undefined;
}

/** A matching row: its slot, what the slot keeps for it, and the object that the rule was asked about. */
export interface Found {
  readonly slot: Slot;
  readonly row: Fields;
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

  find(query: MemoryQuery, version: Version, scope: Scope | undefined): Found[] {
    const { where, orderBy, limit = Infinity, offset = 0, lookup, after } = query;
    const { mapping, table } = this;
    if (mapping.hasColumns) requireTranslatable(where, mapping);
    else refuseMistypedKey(where.expression, mapping, table);
    const visibility = { version, scope, copies: !mapping.hasColumns && runsCode(where.expression) };
    const fields = lookup?.key.paths.map((path) => path.join('.')) ?? [];
    const isByFields =
      lookup &&
      !lookup.key.terms &&
      (!mapping.hasColumns || fields.every((field) => mapping.columns.has(field)));
    const slots = isByFields
      ? this.#lookUp(fields, lookup.tuples, lookup.key.ignoringCase)
      : this.#narrow(where.expression);
    const enough = orderBy.length === 0 ? offset + limit : Infinity;
    const found: Found[] = [];
    for (const slot of slots ?? table.slots.values()) {
      if (found.length >= enough) break;
      const [row, candidate] = [slot[version], this.#candidate(slot, visibility)];
      if (!row || !candidate || !where.isSatisfiedBy(candidate)) continue;
      if (!after || isAfter(candidate, orderBy, after)) found.push({ slot, row, candidate });
    }
    const compare = compareBy(orderBy);
    return found
      .sort((left, right) => compare(left.candidate, right.candidate))
      .slice(offset, offset + limit);
  }

  /** Returns the slots in which either version of the row may have this id in these fields. */
  slotsWith(key: Key, id: unknown): Iterable<Slot> {
    return id === null
      ? []
      : (this.#narrow(key.matching(id)) ?? this.#lookUp(key.fields, [key.valuesOf(id)]));
  }

  /** Returns a row as rules see it. Each relation is looked up only when it is read, since relations may be cyclic. */
  #candidate(slot: Slot, visibility: Visibility): Fields | undefined {
    const kept = slot[visibility.version];
    if (!kept || !this.#isInScope(slot, visibility)) return undefined;
    const row = visibility.copies ? this.format.copy(kept) : this.format.view(kept);
    if (this.mapping.relations.size === 0) return row;
    const candidate = this.mapping.hasColumns ? row : { ...row };
    if (candidate !== row) Reflect.setPrototypeOf(candidate, Reflect.getPrototypeOf(row));
    for (const relation of this.mapping.relations.values()) {
      let found: { value: unknown } | undefined;
      const get = (): unknown => (found ??= { value: this.#related(row, relation, visibility) }).value;
      Object.defineProperty(candidate, relation.field, { get, enumerable: true, configurable: true });
    }
    return candidate;
  }

  #isInScope(slot: Slot, { scope, version }: Visibility): boolean {
    if (scope?.mapping.name !== this.mapping.name) return true;
    const copies = !scope.mapping.hasColumns && runsCode(scope.where.expression);
    const unscoped = { version, copies, scope: undefined };
    const candidate = MemoryView.of(this.database, scope.mapping).#candidate(slot, unscoped);
    return candidate !== undefined && scope.where.isSatisfiedBy(candidate);
  }

  #related(row: Row, relation: Relation, visibility: Visibility): unknown {
    const { kind, joinKeys, linkTable, target } = relation;
    const [near, far] = joinKeys;
    const id = near.idIn(row);
    const view = MemoryView.of(this.database, linkTable ?? target);
    const candidates = Array.from(view.slotsWith(far, id), (slot) => view.#candidate(slot, visibility));
    const rows = candidates.filter((other) => other && far.idIn(other) === id);
    if (kind === 'one') return rows[0] ?? null;
    const items = linkTable ? rows.flatMap((link) => link?.[linkTable.toTarget.field] ?? []) : rows;
    return items.sort(compareBy(keyOrder(target)));
  }

  /** If a rule names values of the key or of a foreign key, this returns the only slots that can match it. */
  #narrow(rule: Expression): Set<Slot> | undefined {
    if (rule.kind === 'or') {
      const branches = rule.operands.map((operand) => this.#narrow(operand));
      return branches.every((slots) => slots !== undefined)
        ? new Set(branches.flatMap((slots) => [...slots]))
        : undefined;
    }
    const listed = new Map<string, readonly unknown[]>();
    for (const part of rule.kind === 'and' ? rule.operands : [rule]) {
      if (part.kind === 'in' && part.view === 'value') listed.set(part.path.join('.'), part.values);
      if (part.kind === 'compare' && part.operator === 'eq' && part.view === 'value')
        listed.set(part.path.join('.'), [part.value]);
    }
    const { key } = this.mapping;
    const keys = listed.get(key.singleField ?? '');
    if (keys) return new Set(keys.flatMap((id) => this.table.slots.get(id) ?? []));
    const keyFields = key.fields.filter((field) => listed.has(field));
    const fields = keyFields.length > 0 ? keyFields : [...listed.keys()].filter(isHiddenField).slice(0, 1);
    const lists = fields.map((field) => listed.get(field) ?? []);
    if (fields.length === 0 || lists.filter(({ length }) => length > 1).length > 1) return undefined;
    const tuples = lists.reduce<unknown[][]>(
      (all, values) => all.flatMap((tuple) => values.map((value) => [...tuple, value])),
      [[]],
    );
    return this.#lookUp(fields, tuples);
  }

  /** Finds the slots that have one of these lists of values in these fields, through a hash index. */
  #lookUp(fields: readonly string[], tuples: readonly (readonly unknown[])[], ignoreCase = false): Set<Slot> {
    const paths = fields.map((field) => this.format.pathOf(field));
    const valuesIn = (kept: Fields): unknown[] => paths.map((path) => readPath(kept, path));
    const texts = tuples.map((values) => keyText(values, ignoreCase));
    const hash = (kept: Fields): string => keyText(valuesIn(kept), ignoreCase);
    return this.table.lookUp(JSON.stringify([paths, ignoreCase]), hash, texts);
  }
}
