// Gives each term of a rule a type, and finds its fields among the columns. It refuses what SQL could not compute as memory does.

import { type ColumnType, LOADS_AS } from '../../rules/expression/column-types.js';
import { UntranslatableError } from '../../rules/expression/errors.js';
import type { Expression, Scalar, Term, TermOf } from '../../rules/expression/expression.js';
import { isDay } from '../../rules/expression/instants.js';
import { wordsOf } from '../../rules/expression/print.js';
import { scalarType } from '../../rules/expression/scalars.js';
import { asKind, operatorOf, type ValueKind } from '../../rules/expression/term-operators.js';
import { KIND_TYPES, NUMBER_TYPES } from '../../rules/expression/term-types.js';
import { isNumeric } from '../../rules/expression/terms.js';
import type { Items, JsonReading, JsonValue, Value } from '../mapping/bound-values.js';
import { fitsColumn } from '../mapping/column-values.js';
import { type Condition, itemSource } from '../mapping/table-shape.js';
import { type Context, destinationOf, itemsAt, outerContext } from './context.js';

export type BindRule = (rule: Expression, context: Context) => Condition;

const TYPE_WORDS: Readonly<Record<ColumnType, string>> = {
  ...{ text: 'text', uuid: 'text', integer: 'a number', number: 'a number', decimal: 'a decimal' },
  ...{ bigint: 'a bigint', boolean: 'a boolean', datetime: 'a Date', date: 'a day' },
  ...{ binary: 'binary', json: 'JSON of any type' },
};

export function call(operator: string, type: ColumnType, ...args: Value[]): Value {
  return { kind: 'call', operator, type, args };
}

export function fromJson(json: JsonValue, reading: JsonReading): Value {
  const type = (
    { text: 'text', kind: 'text', number: 'number', boolean: 'boolean', length: 'integer' } as const
  )[reading];
  return { kind: 'fromJson', json, reading, type };
}

/** Reads a value as `asNumber()` does. In JSON that is a number, or else numeric text. */
export function exact(value: Value | JsonValue): Value {
  const own = value.kind === 'column' ? ({ ...value, readAs: 'number' } as const) : value;
  if (own.kind !== 'json') return own.type === 'decimal' ? own : call('asNumber', 'decimal', own);
  return call('orElse', 'decimal', exact(fromJson(own, 'number')), exact(fromJson(own, 'text')));
}

export function constant(value: Scalar | null): Value {
  const type = {
    string: 'text',
    number: Number.isSafeInteger(value) ? 'integer' : 'number',
    bigint: 'bigint',
    boolean: 'boolean',
    date: 'datetime',
  } as const;
  return { kind: 'constant', value, type: type[scalarType(value) ?? 'string'] };
}

export class TermBinder {
  constructor(
    readonly context: Context,
    private readonly bindRule: BindRule,
  ) {}

  refuse(term: Term, problem: string): never {
    const { ruleName = 'The rule', source, base } = this.context;
    throw new UntranslatableError(`${ruleName} reads ${wordsOf(term, base)} of ${source.name}, ${problem}.`);
  }

  refuseType(term: Term, { type }: { type: ColumnType }, wanted: string): never {
    const remedy =
      type === 'json' ? 'Call asNumber() or ignoringCase() on it first' : 'Use a field of that type';
    return this.refuse(term, `which is ${TYPE_WORDS[type]}, where it needs ${wanted}. ${remedy}`);
  }

  /** Binds a term that may be a place in a JSON column, whose type differs from row to row. */
  any(term: Term): Value | JsonValue {
    if (term.kind === 'constant') return constant(term.value);
    if (term.kind === 'aggregate') return this.#aggregate(term);
    if (term.kind === 'call') return this.#call(term);
    const { via, column, rest } = destinationOf(term.path, outerContext(this.context, term.outer));
    if (!column || column.list || column.type === 'binary')
      return this.refuse(
        term,
        'as a value, but it is an object, a list or binary. Name a field that holds one value',
      );
    const place = { outer: term.outer, via, column };
    const own = column.computedAs ?? column;
    if (own.type !== 'json') return { kind: 'column', type: own.type, ...place, column: own };
    const steps = rest.slice(column.path.length);
    // In memory, such a step would also read a letter of a text, or a member that every object has.
    const unclear = steps.find((step) => /^(\d+|length)$|\(\)$/.test(step) || step in Object.prototype);
    if (unclear !== undefined)
      this.refuse(term, `but ${unclear} may be no key of that JSON. Write that step as at('${unclear}')`);
    return { kind: 'json', type: 'json', ...place, steps };
  }

  /** Binds a term as the kind that an operator takes. */
  as(kind: ValueKind, term: Term): Value {
    if (term.kind === 'constant' && kind !== 'any' && kind !== 'same') {
      const value = (asKind(kind, term.value) ?? null) as Scalar | null;
      const type = KIND_TYPES[kind] ?? 'text';
      return {
        kind: 'constant',
        type,
        value: kind === 'instant' && value !== null ? new Date(Number(value)) : value,
      };
    }
    const value = this.any(term);
    const isOf = (...types: readonly ColumnType[]): boolean => types.includes(value.type);
    if (kind === 'number')
      return isOf(...NUMBER_TYPES, 'text', 'json') ? exact(value) : this.refuseType(term, value, 'a number');
    if (kind === 'text' && value.kind === 'json') return fromJson(value, 'text');
    if (kind === 'whole' && isOf('number', 'decimal', 'text', 'json')) return exact(value);
    const wanted = {
      text: ['text', 'uuid'],
      whole: ['integer', 'bigint'],
      instant: ['datetime', 'date'],
    } as const;
    const types = kind === 'text' || kind === 'whole' || kind === 'instant' ? wanted[kind] : undefined;
    if (value.kind === 'json' || (types && !isOf(...types)))
      return this.refuseType(term, value, types ? TYPE_WORDS[types[0]] : 'a value of one type');
    return value.kind === 'column' && types && kind !== 'text'
      ? { ...value, readAs: kind === 'whole' ? 'number' : 'instant' }
      : value;
  }

  #call(term: TermOf<'call'>): Value | JsonValue {
    const { operator, definition, args } = term;
    const [first = term, second] = args;
    const { takes, gives } = operatorOf(term);
    if (!definition && operator === 'at') {
      const holder = this.any(first);
      if (holder.kind !== 'json' || second?.kind !== 'constant')
        return this.refuse(term, 'but at() steps only into a json column. Name the field');
      return { ...holder, steps: [...holder.steps, String(second.value)] };
    }
    if (!definition && operator === 'length') return this.#length(first);
    if (definition)
      return {
        kind: 'call',
        operator,
        definition,
        type: 'boolean',
        args: args.map((arg) => this.#asStored(arg)),
      };
    const values = args.map((arg, at) => this.as(takes[at] ?? 'any', arg));
    if (operator === 'asNumber') return values[0] as Value;
    if (gives !== 'same') return call(operator, KIND_TYPES[gives] ?? 'text', ...values);
    const type = this.#sharedType(term, values);
    return call(
      operator,
      type,
      ...values.map((value) => (value.kind === 'constant' ? { ...value, type } : value)),
    );
  }

  /** A user's operator also takes a whole list or JSON column. */
  #asStored(term: Term): Value {
    if (term.kind !== 'field') return this.as('any', term);
    const { via, column, rest } = destinationOf(term.path, outerContext(this.context, term.outer));
    return column?.path.length === rest.length
      ? { kind: 'column', type: column.type, outer: term.outer, via, column }
      : this.as('any', term);
  }

  #sharedType(term: Term, [first, second]: readonly Value[]): ColumnType {
    const [a, b] = [first?.type ?? 'json', second?.type ?? 'json'];
    const given = second?.kind === 'constant' ? second.value : undefined;
    if (a === 'date' && isDay(given)) return a;
    const isUsable =
      given === undefined || b === 'datetime' || b === 'decimal' || fitsColumn({ type: b }, given);
    if (a === b && isUsable) return a === 'uuid' ? 'text' : a;
    const areAlike =
      isUsable && LOADS_AS[a] === LOADS_AS[b] && ![a, b].some((type) => /date|decimal/.test(type));
    if (areAlike) return LOADS_AS[a] === 'number' ? 'number' : 'text';
    return this.refuse(
      term,
      `which mixes ${TYPE_WORDS[a]} with ${TYPE_WORDS[b]}. Give both one type, or call asNumber() on the first`,
    );
  }

  #length(term: Term): Value {
    const own = term.kind === 'field' && destinationOf(term.path, outerContext(this.context, term.outer));
    if (own) {
      const { via, column, children } = own;
      const list = children ? { children } : column?.list && { column };
      if (list)
        return { kind: 'length', type: 'integer', outer: term.outer, term: { via, view: 'length', ...list } };
    }
    const value = this.any(term);
    if (value.kind !== 'json') return call('length', 'integer', this.as('text', term));
    return call(
      'orElse',
      'integer',
      fromJson(value, 'length'),
      call('length', 'integer', fromJson(value, 'text')),
    );
  }

  #aggregate(term: TermOf<'aggregate'>): Value {
    const { operator, list } = term;
    const [items, source] = this.#itemsOf(list);
    const inner = new TermBinder({ ...this.context, source, base: [], outer: this.context }, this.bindRule);
    const where = this.bindRule(term.where, inner.context);
    const value = term.value && inner.as(operator === 'sum' ? 'number' : 'any', term.value);
    if (value?.type === 'boolean') inner.refuseType(term.value ?? term, value, 'a value with an order');
    if (term.value && operator !== 'sum' && value?.type === 'decimal' && !isNumeric(term.value))
      inner.refuse(term.value, `which is a decimal, and text has another order. Put asNumber() after it`);
    const type = value?.type ?? (operator === 'count' ? 'integer' : 'boolean');
    return { kind: 'aggregate', operator, items, where, value, type: type === 'uuid' ? 'text' : type };
  }

  #itemsOf(list: Term): [Items, Context['source']] {
    const place = list.kind === 'field' && destinationOf(list.path, outerContext(this.context, list.outer));
    const source = place && itemsAt(place);
    if (place && source && place.column?.type !== 'json') {
      const { via, children, column } = place;
      const row = { outer: list.outer, via };
      if (column) return [{ kind: 'list', column, ...row }, source];
      if (children) return [{ kind: 'children', link: children, ...row }, source];
    }
    const json = place && !source ? undefined : this.any(list);
    if (json?.kind === 'json')
      return [{ kind: 'json', list: json }, itemSource(this.context.source, json.column)];
    return this.refuse(
      list,
      'as a list, but it is not a many relation, a list column or JSON. Map it as one',
    );
  }
}
