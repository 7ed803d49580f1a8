// Translates a condition for one query: into filters where it can, and otherwise into an expression that is true or false.

import { UntranslatableError } from '../../../index.js';
import type { ColumnTerm, Condition, Fields, Mapping, Relation } from '../../index.js';
import type { Layout } from '../documents/layout.js';
import { computed, reachesOut } from './computed.js';
import { type Expr, ifPresent, isNull, literal } from './expressions.js';
import { allOf, filterFor, holdersFor } from './filters.js';
import { exact } from './numbers.js';
import { isNumberType } from './operands.js';
import { Needs, type RowAt, type Rows, Sources, storedAt, topRow, unwinding, valueAt } from './sources.js';
import { compared, tested, type Viewed } from './tests.js';
import { folded } from './text.js';

/** A condition on the rows of one mapping. Only `late` reads what is looked up. */
export interface Match {
  readonly row: RowAt;
  /** The stages that turn documents into embedded rows, if the rows are such. */
  readonly source: Fields[];
  readonly early: Fields;
  readonly late: Fields;
}

export class Translator extends Sources {
  /** Translates a condition, and the scope if that is about the same table. */
  match(layout: Layout, condition: Condition): Match {
    const row = topRow(layout, new Needs());
    const [early, late]: [Fields[], Fields[]] = [[], []];
    const add = (node: Condition, own: RowAt): void => {
      const before = row.needs.lookups.length;
      const filter = filterFor<never>(this, node, own, (part) => ({ $expr: this.condition(part, own) }));
      (row.needs.lookups.length > before ? late : early).push(filter);
    };
    const [near, far] = splitByLookups(condition);
    for (const part of [near, ...far]) add(part, row);
    const scope = this.scopeOn(layout.mapping);
    if (scope) this.unscoped(() => add(scope.condition, { ...row, layout: scope.layout }));
    const source = layout.owner ? [{ $match: holdersFor(condition, layout) }, ...unwinding(layout)] : [];
    return { row, source, early: allOf(early), late: allOf(late) };
  }

  condition(node: Condition, row: RowAt): Expr {
    switch (node.kind) {
      case 'and':
      case 'or':
        if (node.operands.length === 0) return literal(node.kind === 'and');
        return { [`$${node.kind}`]: node.operands.map((operand) => this.condition(operand, row)) };
      case 'not':
        if (node.operand.kind === 'not') return this.condition(node.operand.operand, row);
        return { $not: [this.condition(node.operand, row)] };
      case 'absent':
        return isNull(storedAt(row, node.column));
      case 'exists':
        return this.#exists(node, row);
      case 'someItem':
        return this.some(this.itemsOf(valueAt(row, node.column), row), node.where);
      case 'test': {
        const own = this.#viewed(node.term, row);
        return own ? tested(own, node.test) : literal(false);
      }
      case 'compareFields':
        return this.#compareFields(node, row);
      case 'computed':
        return computed(this, node, row);
      case 'outer':
        return this.condition(node.where, this.outerRows.at(-node.levels) ?? row);
      default:
        throw new UntranslatableError('The rule comes from a later release of specwise. Upgrade it.');
    }
  }

  some(rows: Rows, where: Condition): Expr {
    return { $anyElementTrue: [this.mapped(rows, (row) => this.condition(where, row))] };
  }

  /** Where it can, the lookup itself tests the related rows, so that it uses their indexes and stops at the first. */
  #exists({ link, where }: Condition & { kind: 'exists' }, row: RowAt): Expr {
    const { linkTable, isEmbedded } = link as Relation;
    if (linkTable && link.through) {
      const links = { kind: 'many', target: linkTable, join: link.through.join } as const;
      return this.#exists(
        { kind: 'exists', link: links, where: { kind: 'exists', link: linkTable.toTarget, where } },
        row,
      );
    }
    if (isEmbedded || !this.findsExactly(link, row) || reachesOut(where, 0))
      return this.some(this.follow(link, row), where);
    const stages = stagesOf(this.match(this.layouts.of(link.target as Mapping), where));
    return {
      $gt: [{ $size: this.lookUp(link, row, () => [...stages, { $limit: 1 }, { $project: { _id: 1 } }]) }, 0],
    };
  }

  /** It gives `undefined` if the view does not apply, as for the length of a number. */
  #viewed(term: ColumnTerm, row: RowAt, isAgainstField = false): Viewed | undefined {
    const value = this.term(term, row);
    if (!('column' in term) || term.column.list) return { type: 'integer', value };
    const { type, normalize } = term.column;
    if (term.view === 'value') return { type, normalize, value };
    if (term.view === 'number')
      return isNumberType(type) && !isAgainstField
        ? { type, value }
        : { type: 'decimal', value: exact(type, value, true) };
    if (type !== 'text' && type !== 'uuid') return undefined;
    if (term.view === 'folded') return { type: 'text', value: folded(value) };
    return { type: 'integer', value: ifPresent(value, (text) => ({ $strLenCP: text })) };
  }

  #compareFields({ left, operator, right }: Condition & { kind: 'compareFields' }, row: RowAt): Expr {
    const [a, b] = [this.#viewed(left, row, true), this.#viewed(right, row, true)];
    const isByValue = operator !== 'eq' || left.view === 'number';
    const kindOf = ({ type }: Viewed): string => {
      if (isNumberType(type)) return type === 'bigint' && !isByValue ? type : 'number';
      return type === 'uuid' ? 'text' : type;
    };
    const present = a && b && kindOf(a) === kindOf(b) ? compared(a.value, operator, b.value) : literal(false);
    if (operator !== 'eq') return present;
    return { $or: [present, { $and: [left, right].map((term) => isNull(this.term(term, row))) }] };
  }
}

export function stagesOf({ row, source, early, late }: Match): Fields[] {
  const matching = (filter: Fields): Fields[] => (Object.keys(filter).length > 0 ? [{ $match: filter }] : []);
  return [...source, ...matching(early), ...row.needs.stages, ...matching(late)];
}

/** Takes out of an `and` the parts that may need a lookup, so that the others can narrow the documents first. */
function splitByLookups(condition: Condition): [near: Condition, far: Condition[]] {
  const partsOf = (node: Condition): readonly Condition[] =>
    node.kind === 'and' ? node.operands.flatMap(partsOf) : [node];
  const isNear = (node: Condition): boolean =>
    node.kind === 'absent' ||
    (node.kind === 'test' && 'column' in node.term) ||
    (node.kind === 'not' && isNear(node.operand));
  const parts = partsOf(condition);
  return [{ kind: 'and', operands: parts.filter(isNear) }, parts.filter((node) => !isNear(node))];
}
