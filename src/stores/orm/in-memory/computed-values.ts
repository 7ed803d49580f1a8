import type { Items, JsonValue, RowReference, Value } from '../../../repositories/mapping/bound-values.js';
import {
  type Condition,
  ITEM,
  type RelationShape,
  type Term,
} from '../../../repositories/mapping/table-shape.js';
import { readJson } from '../../../repositories/querying/json.js';
import { totalOf } from '../../../rules/evaluation/computed.js';
import { numberText } from '../../../rules/expression/numbers.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { isAbsent } from '../../../rules/expression/paths.js';
import { compareFieldValues, MEETS } from '../../../rules/expression/scalars.js';
import { applyOperator, operatorOf } from '../../../rules/expression/term-operators.js';
import { testOfValue } from '../model-condition.js';

/** What a computed value needs of the kept rows. `outer` holds the rows around an item, the nearest first. */
export interface RowReader {
  read(term: Term, row: Fields): unknown;
  related(link: RelationShape, row: Fields): Fields[];
  passes(condition: Condition, row: Fields, outer: readonly Fields[]): boolean;
}

/** Answers a condition on computed values for one kept row, as its SQL would. */
export function passesComputed(
  { values, test }: Condition & { kind: 'computed' },
  rows: RowReader,
): (row: Fields, outer: readonly Fields[]) => boolean {
  const passes = typeof test === 'string' ? undefined : testOfValue(test);
  const view = values[0]?.type === 'decimal' ? 'number' : 'value';
  return (row, outer) => {
    const [own, other] = values.map((value) => computed(value, rows, row, outer));
    if (typeof test !== 'string') return passes?.(own) === true;
    if (test === 'true' || test === 'absent') return test === 'true' ? own === true : isAbsent(own);
    return MEETS[test](compareFieldValues(view, test, own, other));
  };
}

export function computed(value: Value, rows: RowReader, row: Fields, outer: readonly Fields[]): unknown {
  const rowAt = (place: Pick<RowReference, 'outer'>): Fields => outer[place.outer - 1] ?? row;
  const stored = (place: Pick<JsonValue, 'outer' | 'via' | 'column'>): unknown =>
    rows.read({ via: place.via, view: 'value', column: place.column }, rowAt(place));
  const itemsOf = (items: Items): Fields[] => {
    if (items.kind === 'children')
      return [...items.via, items.link].reduce(
        (from, link) => from.flatMap((each) => rows.related(link, each)),
        [rowAt(items)],
      );
    const list =
      items.kind === 'list' ? stored(items) : readJson(stored(items.list), items.list.steps, 'items');
    return Array.isArray(list) ? list.map((item: unknown) => ({ [ITEM]: item })) : [];
  };
  switch (value.kind) {
    case 'constant':
      return value.value;
    case 'column':
      return value.type === 'decimal' ? numberText(stored(value)) : stored(value);
    case 'length':
      return (rows.read(value.term, rowAt(value)) as unknown[] | null)?.length;
    case 'fromJson':
      return readJson(stored(value.json), value.json.steps, value.reading);
    case 'call':
      return applyOperator(
        operatorOf(value),
        value.args.map((arg) => computed(arg, rows, row, outer)),
      );
    case 'aggregate': {
      const [around, each] = [[row, ...outer], value.value];
      const isKept = (item: Fields): boolean => rows.passes(value.where, item, around);
      const valueIn = each && ((item: Fields): unknown => computed(each, rows, item, around));
      return totalOf(value.operator, itemsOf(value.items), isKept, valueIn, each?.type === 'decimal');
    }
  }
}
