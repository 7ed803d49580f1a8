import { InvalidSpecificationError } from '../../expression/errors.js';
import type { Expression, Path, Subject, Term, View, Viewed } from '../../expression/expression.js';
import { EMPTY_PATH } from '../../expression/nodes.js';
import { isFunction } from '../../expression/objects.js';
import { childPath } from '../../expression/paths.js';
import { printPath, wordsOf } from '../../expression/print.js';
import { callTerm, constantTerm, fieldTerm, fromInside, readsOuter } from '../../expression/terms.js';
import { requireSpecification } from '../brand.js';
import type { Call } from '../operands.js';
import { depthOf } from '../parts.js';
import { arityOf, type Computation, compute } from './computing.js';
import { OPERATORS } from './operators.js';
import { misplaced } from './unused-conditions.js';

import type { Recording } from './recording.js';

/** The innermost callback that is running. */
export const running: { callback: Recording | undefined } = { callback: undefined };

export const CALLABLE = (): void => undefined;
const STEP = Symbol.for('specwise.field');
const VIEWS: ReadonlyMap<string, View> = new Map([
  ['ignoringCase', 'folded'],
  ['length', 'length'],
  ['asNumber', 'number'],
]);

function isTerm(part: Term | Expression): part is Term {
  return /^(field|constant|call|aggregate)$/.test(part.kind);
}

export function stepOf(value: unknown): Step | undefined {
  return typeof value === 'function' ? (value as { [STEP]?: Step })[STEP] : undefined;
}

/**
 * The Proxy handler for one property access, such as `.total`. A name is a field until it is called, and only then
 * an operator. That is why a field named `length` or `in` stays reachable.
 */
export class Step implements ProxyHandler<typeof CALLABLE>, Call {
  /** The field that the operator applies to: `total` in `order.total.gt(5)`. It is set when the step is called. */
  path: Path = EMPTY_PATH;
  previous: Step | undefined;
  isUsed: boolean;
  /** It is true if the step has been called as a getter method. A further step stands for its result. */
  isGetter = false;
  /** The nesting depth of the inner rule, for an operator such as `some` or `matches`. */
  private depth = 0;

  constructor(
    private readonly recording: Recording,
    private readonly parent: Step | undefined,
    readonly name: string | undefined,
    readonly view: Subject['view'],
    readonly isNumeric: boolean,
    /** It is set for a computed value, and for each member that is read from one. */
    private readonly value?: { readonly term: Term; readonly isFiltered: boolean },
  ) {
    this.isUsed = name === undefined;
  }

  get(_target: unknown, name: string | symbol): unknown {
    if (typeof name === 'string') {
      const { recording } = this;
      const step = new Step(recording, this, name, this.view, this.isNumeric, this.value);
      const { standIns } = recording;
      if (standIns?.has(step.fieldPath().join('.'))) return standIns.get(step.fieldPath().join('.'));
      step.previous = recording.latest;
      recording.unused++;
      return new Proxy(CALLABLE, (recording.last = recording.latest = step));
    }
    if (name !== Symbol.toPrimitive) return name === STEP ? this : undefined;
    throw new InvalidSpecificationError(
      `${printPath(this.fieldPath())} is a field, not a value, inside where(). Compare it with .eq(), .gt() or another operator.`,
    );
  }

  apply(_target: unknown, _this: unknown, args: unknown[]): unknown {
    const { parent, name = '', recording } = this;
    const view = this.isNumeric ? 'number' : this.view;
    const operator = OPERATORS.get(name);
    recording.last = parent;
    this.path = parent?.fieldPath() ?? EMPTY_PATH;
    if (!operator && parent && view === 'value' && name.startsWith('get'))
      return this.callGetter(parent, args);
    this.markUsed();
    const next = !operator && view === 'value' && !this.value?.isFiltered && VIEWS.get(name);
    if (next) {
      this.refuseExtraArguments(args, 0);
      const own = next === 'number' ? 'value' : next;
      return new Proxy(CALLABLE, new Step(recording, parent, undefined, own, next === 'number', this.value));
    }
    const takesNothing =
      name === 'length' ? this.value?.isFiltered : name === 'asNumber' && view === 'length';
    const arity = takesNothing ? 0 : (operator?.arity ?? arityOf(name));
    if (arity === undefined || (operator && view !== 'value' && !operator.after.includes(view))) {
      const usable = [...OPERATORS].filter(([, { after }]) => view === 'value' || after.includes(view));
      throw new InvalidSpecificationError(
        `${this.toString()} is not an operator. Use one of: ${usable.map(([known]) => known).join(', ')}.` +
          (view === 'value' ? ' Of your own methods, a rule calls only those named get…().' : ''),
      );
    }
    const isPlain =
      operator && recording === running.callback && !this.value && typeof args[0] !== 'function';
    const result = isPlain ? operator.build(this, args) : this.compute(args);
    if (args.length > arity) this.refuseExtraArguments(args, arity);
    return isPlain ? recording.note(result as Expression, this.depth) : this.wrap(result);
  }

  /** Turns what `compute` gave into what the callback gets: a part of an order, a further value, or a condition. */
  private wrap(result: ReturnType<typeof compute>): unknown {
    if ('term' in result) return result;
    if (!isTerm(result)) return this.caller.note(result, this.depth);
    const value = { term: result, isFiltered: this.name === 'filter' };
    return new Proxy(CALLABLE, new Step(this.caller, undefined, undefined, 'value', false, value));
  }

  /** The callback that uses this field: its own, or one that is nested in that. */
  private get caller(): Recording {
    let inner = running.callback;
    while (inner && inner !== this.recording) inner = inner.outer;
    return (inner && running.callback) ?? this.recording;
  }

  get fullView(): View {
    return this.isNumeric ? 'number' : this.view;
  }

  private compute(args: readonly unknown[]): ReturnType<typeof compute> {
    const { caller, path, view, isNumeric, parent = this } = this;
    const call: Computation = {
      ...{ path, view, isNumeric, fieldOf: () => undefined },
      subject: parent.termIn(caller, this),
      isFiltered: this.value?.isFiltered === true,
      termOf: (operand) => {
        const step = stepOf(operand);
        return step && { term: step.termIn(caller, this), view: step.fullView };
      },
      innerRule: (operand) => this.innerRule(operand),
      innerValue: (operand) => caller.innerValue(operand, this),
      toString: () => this.toString(),
    };
    return compute(call, this.name ?? '', args);
  }

  /** Returns this field or computed value, without its view, as a term of the callback `caller`. */
  termIn(caller: Recording, receiver: { toString(): string }): Term {
    const { recording, value } = this;
    const path = this.fieldPath();
    let [levels, inner]: [number, Recording | undefined] = [0, caller];
    for (; inner && inner !== recording; inner = inner.outer) levels++;
    if (!inner || recording.isOver)
      throw new InvalidSpecificationError(
        `${String(receiver)} got ${printPath(path)}, a field of another callback${recording.isOver ? ', which has ended' : ''}. ` +
          'Use the fields of this callback or of one around it, or pass a value.',
      );
    this.markUsed();
    if (!value) return fieldTerm(path, levels);
    return path.reduce(
      (holder, step) => callTerm('at', holder, constantTerm(step)),
      fromInside(value.term, levels),
    );
  }

  /** What a getter method returns is a field, and like any other it is unused until an operator is called on it. */
  private callGetter(parent: Step, args: readonly unknown[]): unknown {
    if (args.length > 0)
      throw new InvalidSpecificationError(
        `${this.toString()} got an argument, but a rule reads only a getter that takes none. Use satisfies() for any other method.`,
      );
    if (!this.isUsed) this.recording.unused--;
    this.isUsed = this.isGetter = true;
    return parent.get(undefined, `${this.name ?? ''}()`);
  }

  /** Allows the index and the list that `map` adds, as in `totals.map(order.total.eq)`, and refuses other extras. */
  private refuseExtraArguments(args: readonly unknown[], arity: number): void {
    const isFromMap = args.length === 3 && typeof args[1] === 'number' && Array.isArray(args[2]);
    if (args[arity] === undefined || isFromMap) return;
    throw new InvalidSpecificationError(
      `${this.toString()} takes ${['no argument', 'one argument', 'two arguments'][arity] ?? ''}, and would ignore the rest. ` +
        'Join conditions with .and() and .or(), negate one with .not(), and list values in .in().',
    );
  }

  private markUsed(): void {
    if (this.isUsed) return;
    this.isUsed = true;
    this.recording.unused--;
    this.parent?.markUsed();
  }

  fieldPath(): Path {
    const { parent, name } = this;
    const outer = parent?.fieldPath() ?? EMPTY_PATH;
    return name === undefined ? outer : childPath(outer, name);
  }

  /** An operand that is a field takes the way through `compute`. So one that is met here is out of place. */
  fieldOf(operand: unknown): Viewed | undefined {
    return stepOf(operand) && { path: EMPTY_PATH, view: 'value' };
  }

  innerRule(operand: unknown): Expression {
    const { caller } = this;
    const before = caller.built.length;
    const rule = isFunction(operand)
      ? caller.recordInner(operand, this, caller)
      : requireSpecification(operand, this.toString());
    const { expression } = rule;
    const outer = caller.built[before] ?? (this.name === 'matches' && readsOuter(expression) && expression);
    if (outer) throw misplaced(outer);
    this.depth = depthOf(rule) + 1;
    return expression;
  }

  toString(): string {
    const view = { value: [], folded: ['ignoringCase()'], length: ['length()'] }[this.view];
    return [
      ...(this.value ? [`(${wordsOf(this.value.term, [])})`] : []),
      ...this.path,
      ...(this.isNumeric ? ['asNumber()'] : view),
      `${this.name ?? ''}()`,
    ].join('.');
  }
}
