import { keyText } from '../../../repositories/mapping/key.js';
import type { Mapping } from '../../../repositories/mapping/mapping.js';
import {
  type Column,
  type Condition,
  ITEM,
  type Join,
  locate,
  type RelationShape,
  type TableShape,
  type Term,
} from '../../../repositories/mapping/table-shape.js';
import { compareBy, isAfter, keyOrder } from '../../../repositories/querying/ordering.js';
import type { Path } from '../../../rules/expression/expression.js';
import { memoize } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { isAbsent } from '../../../rules/expression/paths.js';
import { applyView, compareFieldValues, MEETS } from '../../../rules/expression/scalars.js';
import type { Position, Sort } from '../../contract.js';
import type { Slot } from '../../memory/memory-table.js';
import type { Version } from '../../memory/memory-view.js';
import { asModelColumn, type ModelColumn } from '../columns/model-column.js';
import { testOfValue, withStoredSorts } from '../model-condition.js';
import { computed, passesComputed, type RowReader } from './computed-values.js';
import type { SchemaTables } from './tables.js';
import { compared } from './values.js';

/** `outer` holds the rows around the item of an aggregate, the nearest first. */
type RowTest = (row: Fields, outer?: readonly Fields[]) => boolean;

/** A matching row, with its value for each sort field. */
export interface Found {
  readonly slot: Slot;
  readonly row: Fields;
  readonly sortValues: readonly unknown[];
}

/** The rule of `within` as a condition, and the name of the table that it is about. */
export interface RowScope {
  readonly table: string;
  readonly condition: Condition;
}

/** Answers conditions on kept rows, as the SQL that a database store makes of them would. */
export class RowQueries {
  readonly #testOf = memoize((node: Condition): RowTest => this.#compile(node));
  readonly #unscoped: RowQueries;
  readonly #rows: RowReader = {
    read: (term, row) => this.#reader(term, orLoadedNull)(row),
    related: (link, row) => this.related(link, row),
    passes: (condition, row, outer) => this.#testOf(condition)(row, outer),
  };

  constructor(
    private readonly tables: SchemaTables,
    readonly version: Version,
    private readonly scope?: RowScope,
  ) {
    this.#unscoped = scope ? new RowQueries(tables, version) : this;
  }

  /** Returns the matching rows in order, from after a position if one is given. */
  find(mapping: Mapping, condition: Condition, orderBy: readonly Sort[], after?: Position): Found[] {
    const { name } = mapping;
    const passes = this.#testOf(condition);
    const readers = withStoredSorts(orderBy, this.tables.dialect).map(({ path, value }) =>
      value
        ? (row: Fields): unknown => computed(value, this.#rows, row, [])
        : this.#sortReader(mapping, path),
    );
    const sorts = byPosition(orderBy);
    const found: Found[] = [];
    for (const slot of this.#narrow(name, condition) ?? this.tables.rowsOf(name).slots.values()) {
      const row = slot[this.version];
      if (!row || !passes(row) || !this.#isInScope(name, row)) continue;
      const sortValues = readers.map((read) => read(row));
      if (!after || isAfter(sortValues, sorts, after)) found.push({ slot, row, sortValues });
    }
    const compare = compareBy(sorts);
    return found.sort((left, right) => compare(left.sortValues, right.sortValues));
  }

  /** Returns the rows that a relation leads to and that the ORM shows, in the order of their keys. */
  related(link: RelationShape, row: Fields): Fields[] {
    const { target, through, join, where, kind } = link;
    const starts = through ? this.#joined(through.name, through.join, row) : [row];
    const all = starts.flatMap((start) => this.#joined(target.name, join, start));
    const shown = all.filter(
      (other) => (!where || this.#testOf(where)(other)) && this.#isInScope(target.name, other),
    );
    if (shown.length < 2) return shown;
    const order = keyOrder(target as Mapping);
    const readers = order.map(({ path }) => this.#sortReader(target, path));
    const compare = compareBy(byPosition(order));
    const keyOf = (other: Fields): unknown[] => readers.map((read) => read(other));
    return shown
      .sort((left, right) => compare(keyOf(left), keyOf(right)))
      .slice(0, kind === 'one' ? 1 : undefined);
  }

  #joined(table: string, join: Join, row: Fields): Fields[] {
    const [near, far] = [
      join.map(([column]) => asModelColumn(column)),
      join.map(([, column]) => asModelColumn(column)),
    ];
    return this.tables
      .matching(table, far, near, row, this.version)
      .map((slot) => slot[this.version] as Fields);
  }

  #isInScope(table: string, row: Fields): boolean {
    return this.scope?.table !== table || this.#unscoped.#testOf(this.scope.condition)(row);
  }

  #compile(node: Condition): RowTest {
    switch (node.kind) {
      case 'and':
      case 'or': {
        const tests = node.operands.map(this.#testOf);
        return node.kind === 'and'
          ? (row, outer) => tests.every((test) => test(row, outer))
          : (row, outer) => tests.some((test) => test(row, outer));
      }
      case 'not':
        return (row, outer) => !this.#testOf(node.operand)(row, outer);
      case 'outer':
        return (row, outer) => this.#testOf(node.where)(outer?.[node.levels - 1] ?? row);
      case 'computed': {
        const passes = passesComputed(node, this.#rows);
        return (row, outer = []) => passes(row, outer);
      }
      case 'exists':
        return (row) => this.related(node.link, row).some((other) => this.#testOf(node.where)(other));
      case 'someItem':
        return (row) =>
          [row[node.column.name] ?? []].flat().some((item) => this.#testOf(node.where)({ [ITEM]: item }));
      case 'absent':
        return (row) => isAbsent(row[node.column.name]);
      case 'test': {
        const [read, passes] = [this.#reader(node.term, compared), testOfValue(node.test)];
        return (row) => passes(read(row));
      }
      case 'compareFields': {
        const [left, right] = [node.left, node.right].map((term) => {
          const read = this.#reader(term, orLoadedNull);
          return (row: Fields): unknown => applyView({ view: term.view, path: [] }, read(row));
        }) as [(row: Fields) => unknown, (row: Fields) => unknown];
        const { operator } = node;
        return (row) => {
          const [a, b] = [left(row), right(row)];
          if (isAbsent(a) || isAbsent(b)) return operator === 'eq' && isAbsent(a) && isAbsent(b);
          return MEETS[operator](compareFieldValues(node.left.view, operator, a, b));
        };
      }
    }
  }

  /** A list of children is read as it is, since only its length counts. */
  #reader(term: Term, valueIn: typeof compared): (row: Fields) => unknown {
    return (row) => {
      const holder = term.via.reduce<Fields | undefined>(
        (from, link) => from && this.related(link, from)[0],
        row,
      );
      if (!holder) return null;
      return 'column' in term
        ? valueIn(asModelColumn(term.column), holder)
        : this.related(term.children, holder);
    };
  }

  #sortReader(source: TableShape, path: Path): (row: Fields) => unknown {
    const { via, column } = locate(source, path);
    return this.#reader({ via, view: 'value', column: column?.sortedAs ?? (column as Column) }, orLoadedNull);
  }

  /** If a condition lists the values of a column, this returns the only slots that can match it. */
  #narrow(table: string, node: Condition): Set<Slot> | undefined {
    if (node.kind === 'and')
      return node.operands.reduce<Set<Slot> | undefined>(
        (found, operand) => found ?? this.#narrow(table, operand),
        undefined,
      );
    if (node.kind !== 'test' || !('column' in node.term)) return undefined;
    const [{ test }, column] = [node, asModelColumn(node.term.column)];
    const isEquality = test.kind === 'in' || (test.kind === 'compare' && test.operator === 'eq');
    if (!isEquality || (test.view !== 'value' && test.view !== 'folded')) return undefined;
    const textOf = (value: unknown): string => keyText([value], test.view === 'folded');
    const index = JSON.stringify([column.name, column.type, test.view, Boolean(column.operands)]);
    const texts = (test.kind === 'in' ? test.values : [test.value]).map(textOf);
    return this.tables.rowsOf(table).lookUp(index, (row) => textOf(compared(column, row)), texts);
  }
}

/** Restates an order for lists that hold each row's sort values. */
export function byPosition(orderBy: readonly Sort[]): Sort[] {
  return orderBy.map((sort, at) => ({ ...sort, term: undefined, path: [String(at)] }));
}

function orLoadedNull(column: ModelColumn, row: Fields): unknown {
  return compared(column, row) ?? column.loadedNull ?? null;
}
