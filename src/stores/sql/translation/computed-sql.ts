// Writes the SQL of computed values. Text comes out in the order of its code points, and a datetime as milliseconds.

import type {
  Items,
  JsonValue,
  RowReference,
  Value,
  ValueOf,
} from '../../../repositories/mapping/bound-values.js';
import { fitsColumn } from '../../../repositories/mapping/column-values.js';
import {
  type Column,
  type Condition,
  ITEM,
  type RelationShape,
  type Term,
} from '../../../repositories/mapping/table-shape.js';
import type { ColumnType } from '../../../rules/expression/column-types.js';
import { UntranslatableError } from '../../../rules/expression/errors.js';
import type { OperatorDefinition } from '../../../rules/expression/expression.js';
import { operatorNamed } from '../../../rules/expression/term-operators.js';
import { catalogColumnOf, holdsJson } from '../catalog/catalog-columns.js';
import type { Digits } from '../dialects/computing.js';
import { loadedSql, tiedToRow } from './loaded-values.js';
import { OPERATOR_SQL, sqlOfDefinition } from './operator-sql.js';
import { FALSE, joinConditions, type RowSql, type SqlWriter, TRUE } from './sql-writer.js';
import { operand } from './value-tests.js';

/** The parts of the translator that a value needs. */
export interface Translator {
  render(writer: SqlWriter, node: Condition, row: RowSql, wanted: boolean): string;
  follow(writer: SqlWriter, link: RelationShape, row: RowSql): { from: string; inner: RowSql };
  termSql(writer: SqlWriter, term: Term, row: RowSql): string;
}

function declaredDigits(column: Column): Digits | undefined {
  const [, size, places] = /^decimal\((\d+),(\d+)\)/.exec(catalogColumnOf(column)?.stored.type ?? '') ?? [];
  return size === undefined ? undefined : { whole: Number(size) - Number(places), places: Number(places) };
}

export class ValueWriter {
  constructor(
    private readonly writer: SqlWriter,
    private readonly translator: Translator,
  ) {}

  /** `room` is set inside a computation on exact numbers, if the server limits their digits. */
  sql(value: Value, row: RowSql, room?: Digits): string {
    const { dialect, bind } = this.writer;
    const { computing } = dialect;
    const own = value.type === 'decimal' ? (room ?? computing.roomIn?.(value, declaredDigits)) : undefined;
    switch (value.kind) {
      case 'constant':
        return this.#constant(value);
      case 'column':
        return this.#column(value, row, own);
      case 'length': {
        const { term } = value;
        const sql = this.translator.termSql(this.writer, term, this.#rowAt(value, row));
        return 'column' in term ? dialect.lists.length(sql, holdsJson(term.column)) : sql;
      }
      case 'fromJson': {
        const sql = computing.json(
          this.stored(value.json, row),
          this.#steps(value.json),
          value.reading,
          bind,
        );
        return value.type === 'text' ? dialect.exact(`(${sql})`) : `(${sql})`;
      }
      case 'call':
        return this.#call(value, row, own);
      case 'aggregate':
        return this.#aggregate(value, row, own);
    }
  }

  /** Wraps the SQL of a value so that it compares and sorts as in memory. */
  comparable({ type }: Value, sql: string): string {
    const { dialect } = this.writer;
    if (type === 'text' || type === 'uuid') return dialect.exact(sql);
    return type === 'decimal' ? dialect.computing.comparable(sql) : sql;
  }

  #rowAt({ outer }: Pick<RowReference, 'outer'>, row: RowSql): RowSql {
    return this.writer.outerRow(outer) ?? row;
  }

  stored(place: RowReference & { column: Column }, row: RowSql): string {
    const { via, column } = place;
    return this.translator.termSql(this.writer, { via, view: 'value', column }, this.#rowAt(place, row));
  }

  #steps({ steps }: JsonValue): readonly string[] {
    if (steps.every((step) => fitsColumn({ type: 'text' }, step))) return steps;
    throw new UntranslatableError(
      'A key of a JSON path has a NUL or half of a letter, which no database holds. Correct the key.',
    );
  }

  #constant({ type, value }: ValueOf<'constant'>): string {
    const { writer } = this;
    // The whole number for 0.5 is null, and has the type that this dialect gives an exact number.
    if (value === null)
      return type === 'decimal'
        ? writer.dialect.computing.whole(this.#constant({ kind: 'constant', type, value: '0.5' }))
        : writer.dialect.typed(type === 'datetime' ? 'bigint' : type, 'null', false);
    if (type === 'decimal') return writer.dialect.computing.constant(String(value), writer.bind);
    if (type === 'boolean') return `(${value ? TRUE : FALSE})`;
    if (type === 'datetime') return operand(writer, { type: 'integer' }, Number(value));
    if (fitsColumn({ type }, value, writer.dialect.hasUnsigned))
      return type === 'text'
        ? writer.dialect.exact(operand(writer, { type }, value))
        : operand(writer, { type }, value);
    throw new UntranslatableError(
      `The rule computes with a value that no ${type} column can hold. Correct that value.`,
    );
  }

  #column(value: ValueOf<'column'>, row: RowSql, room: Digits | undefined): string {
    const { dialect, bind } = this.writer;
    const { column } = value;
    const sql = this.writer.compared(column, this.stored(value, row), 'order');
    if (column.type === 'decimal')
      return dialect.computing.exact({ type: 'decimal', sql, digits: declaredDigits(column) }, bind, room);
    if (column.type === 'datetime') return column.instants?.milliseconds?.(sql) ?? dialect.milliseconds(sql);
    if (column.type === 'uuid') return dialect.exact(`lower(${dialect.exact(sql)})`);
    return column.type === 'text' ? dialect.exact(sql) : sql;
  }

  #call(value: ValueOf<'call'>, row: RowSql, room: Digits | undefined): string {
    const { dialect, bind } = this.writer;
    const { operator, args, definition } = value;
    if (definition) return this.#defined(definition, args, row);
    const takes = operatorNamed(operator)?.takes ?? [];
    const [first, pattern] = args;
    if (operator === 'asNumber' && first) {
      const type: ColumnType = first.kind === 'column' ? first.column.type : first.type;
      const sql = this.sql(first, row, room);
      return type === 'decimal' ? sql : dialect.computing.exact({ type, sql, digits: undefined }, bind, room);
    }
    const text = pattern?.kind === 'call' ? pattern.args[0] : pattern;
    if (takes[1] === 'pattern' && text?.kind === 'constant' && !fitsColumn({ type: 'text' }, text.value))
      return `(${FALSE})`;
    const parts = args.map((arg, at) => {
      if (takes[at] === 'unit' && arg.kind === 'constant') return String(arg.value);
      const sql = this.sql(arg, row, room);
      if (takes[at] === 'whole' && arg.type === 'decimal') return dialect.computing.whole(sql);
      return takes[at] === 'instant' && arg.type === 'date' ? dialect.milliseconds(sql) : sql;
    });
    return `(${OPERATOR_SQL[operator as keyof typeof OPERATOR_SQL](dialect, ...parts)})`;
  }

  /** The user's SQL gets each column as it is stored, and each constant as a bare placeholder. */
  #defined(definition: OperatorDefinition, args: readonly Value[], row: RowSql): string {
    const { dialect, bind } = this.writer;
    const present: string[] = [];
    const parts = args.map((arg) => {
      if (arg.kind === 'constant')
        return arg.value === null ? 'null' : bind(dialect.encode(arg.type, arg.value));
      const sql = arg.kind === 'column' ? this.stored(arg, row) : `(${this.sql(arg, row)})`;
      present.push(
        `${arg.type === 'json' ? dialect.computing.json(sql, [], 'kind', bind) : sql} is not null`,
      );
      return sql;
    });
    return joinConditions('and', [...present, `(${sqlOfDefinition(definition, dialect)(...parts)})`]);
  }

  #aggregate(value: ValueOf<'aggregate'>, row: RowSql, room: Digits | undefined): string {
    const { operator, items, value: each } = value;
    const { computing } = this.writer.dialect;
    const isTest = value.type === 'boolean';
    const sql = this.query(value, row, (item, anchored) => {
      if (!each) return isTest ? '1' : 'count(*)';
      const own = anchored(this.sql(each, item, room));
      return each.type === 'decimal' ? computing.total(operator as 'sum', own) : `${operator}(${own})`;
    });
    // Through a reference that is absent, the query gives null.
    const orNone = (none: string): string =>
      (items.kind === 'json' ? items.list : items).via.length > 0 ? `coalesce(${sql}, ${none})` : sql;
    if (isTest) return `(${operator === 'some' ? '' : 'not '}${orNone(FALSE)})`;
    if (operator === 'sum') return `coalesce(${sql}, ${computing.constant('0', this.writer.bind)})`;
    return operator === 'count' ? orNone('0') : sql;
  }

  /** Returns the subquery of an aggregate. `select` writes what it selects, and wraps the argument of each SQL aggregate. */
  query(
    { operator, items, where, value, type }: ValueOf<'aggregate'>,
    row: RowSql,
    select: (item: RowSql, anchored: (sql: string) => string) => string,
  ): string {
    const { writer, translator } = this;
    const { uncached } = writer.dialect.computing;
    return this.#over(items, row, (from, item, anchor, hint = '') => {
      const readsBefore = writer.outerReads;
      writer.outerRows.push(row);
      const conditions = [translator.render(writer, where, item, operator !== 'every')];
      // SQL would give an aggregate that reads only outer columns to the outer query.
      const selected = select(item, (sql) =>
        value && readsItem(value) ? sql : `case when ${anchor} is null or ${TRUE} then ${sql} end`,
      );
      writer.outerRows.pop();
      if (uncached && (items.kind !== 'children' || writer.outerReads > readsBefore))
        conditions.push(uncached);
      const query = `(select ${hint}${selected} ${from} and ${conditions.join(' and ')})`;
      return type === 'boolean' ? `(exists ${query})` : query;
    });
  }

  /** Calls `query` with the `from … where` of the items, their columns, and the SQL of any one of those. */
  #over(
    items: Items,
    row: RowSql,
    query: (from: string, inner: RowSql, anchor: string, hint?: string) => string,
  ): string {
    const { writer, translator } = this;
    const { dialect, bind } = writer;
    const place = items.kind === 'json' ? items.list : items;
    const through = ([link, ...rest]: readonly RelationShape[], holder: RowSql): string => {
      if (link) {
        const { from, inner } = translator.follow(writer, link, holder);
        return `(select ${through(rest, inner)} ${from})`;
      }
      if (items.kind === 'children') {
        const { from, inner } = translator.follow(writer, items.link, holder);
        return query(from, inner, inner(items.link.join[0]?.[1].name ?? ''));
      }
      const [alias, { column }] = [writer.newAlias(), items.kind === 'json' ? items.list : items];
      const list = loadedSql(writer, column, holder);
      const from =
        items.kind === 'json'
          ? dialect.computing.jsonItems(list, this.#steps(items.list), alias, bind)
          : dialect.lists.items(column.type, list, alias, holdsJson(column));
      const { hint, condition } = tiedToRow(writer, list);
      const item = `${alias}.${ITEM}`;
      return query(`from ${from} where ${joinConditions('and', condition)}`, () => item, item, hint);
    };
    return through(place.via, this.#rowAt(place, row));
  }
}

function readsItem(value: Value): boolean {
  if (value.kind === 'call') return value.args.some(readsItem);
  return value.kind === 'column' && value.outer === 0 && value.via.length === 0;
}
