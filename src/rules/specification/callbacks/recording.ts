import { InvalidSpecificationError } from '../../expression/errors.js';
import type { Expression, Path, Subject, View, Viewed } from '../../expression/expression.js';
import { EMPTY_PATH, partsOf, someNode } from '../../expression/nodes.js';
import { isFunction } from '../../expression/objects.js';
import { childPath } from '../../expression/paths.js';
import { print, printPath } from '../../expression/print.js';
import { type Branded, requireSpecification } from '../brand.js';
import type { Call } from '../operands.js';
import { depthOf } from '../parts.js';
import { fromExpression } from '../specification.js';
import { OPERATORS } from './operators.js';

export type Callback = (fields: unknown) => unknown;

/** The plain values that replace fields in a trial run of a callback, by dotted path. See branching.ts. */
export type StandIns = ReadonlyMap<string, unknown>;

/** Records the fields that one run of a `where` callback reads and the conditions that it builds. */
export class Recording {
  readonly built: Expression[] = [];
  /** The field that was read last, to be named in an error. */
  last: Step | undefined;
  /** The latest property access. Following `previous` from it gives all of them. */
  latest: Step | undefined;
  /** How many property accesses have not led to an operator call. */
  unused = 0;

  constructor(
    /** Runs and checks the callback of an operator such as `some`. */
    readonly recordInner: (build: Callback, receiver: Call) => Branded,
    readonly standIns: StandIns | undefined,
  ) {}

  run(build: Callback): unknown {
    return build(new Proxy(CALLABLE, new Step(this, undefined, undefined, 'value', false)));
  }
}

const CALLABLE = (): void => undefined;
const STEP = Symbol.for('specwise.field');
const VIEWS: ReadonlyMap<string, View> = new Map([
  ['ignoringCase', 'folded'],
  ['length', 'length'],
  ['asNumber', 'number'],
]);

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
  ) {
    this.isUsed = name === undefined;
  }

  get(_target: unknown, name: string | symbol): unknown {
    if (typeof name === 'string') {
      const { recording } = this;
      const step = new Step(recording, this, name, this.view, this.isNumeric);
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
    const next = !operator && view === 'value' && VIEWS.get(name);
    if (next) this.refuseExtraArguments(args, 0);
    if (next === 'number') return new Proxy(CALLABLE, new Step(recording, parent, undefined, 'value', true));
    if (next) return new Proxy(CALLABLE, new Step(recording, parent, undefined, next, false));
    if (!operator || (view !== 'value' && !operator.after.includes(view))) {
      const usable = [...OPERATORS].filter(([, { after }]) => view === 'value' || after.includes(view));
      throw new InvalidSpecificationError(
        `${this.toString()} is not an operator. Use one of: ${usable.map(([known]) => known).join(', ')}.`,
      );
    }
    const condition = operator.build(this, args);
    if (args.length > operator.arity) this.refuseExtraArguments(args, operator.arity);
    recording.built.push(condition);
    return fromExpression(condition, this.depth);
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

  fieldOf(operand: unknown): Viewed | undefined {
    const step = stepOf(operand);
    if (!step) return undefined;
    if (step.recording !== this.recording)
      throw new InvalidSpecificationError(
        `${this.toString()} got ${printPath(step.fieldPath())}, a field of another callback. ` +
          'Compare fields of the same object, or pass a value.',
      );
    step.markUsed();
    return { path: step.fieldPath(), view: step.isNumeric ? 'number' : step.view };
  }

  innerRule(operand: unknown): Expression {
    const before = this.recording.built.length;
    const rule = isFunction(operand)
      ? this.recording.recordInner(operand, this)
      : requireSpecification(operand, this.toString());
    const { expression } = rule;
    const outer = this.recording.built[before];
    if (outer) throw misplaced(outer);
    this.depth = depthOf(rule) + 1;
    return expression;
  }

  toString(): string {
    const view = { value: [], folded: ['ignoringCase()'], length: ['length()'] }[this.view];
    return [...this.path, ...(this.isNumeric ? ['asNumber()'] : view), `${this.name ?? ''}()`].join('.');
  }
}

/** Throws if a condition that a callback built is not part of what the callback returned. */
export function requireAllUsed(built: readonly Expression[], result: Expression): void {
  // Conditions nearly always appear in the result in the order of building, and checking that needs no Set.
  if (countInOrder(built, result, 0) === built.length) return;
  const used = new Set([result]);
  // Iterating a Set also visits what is added on the way, so this reaches every part.
  for (const node of used) for (const part of partsOf(node)) used.add(part);
  const dropped = built.find((condition) => !used.has(condition));
  if (!dropped) return;
  if (someNode(result, (node) => node === dropped)) throw misplaced(dropped);
  throw new InvalidSpecificationError(
    `The condition ${print(dropped)} was built but is not in the callback's result. ` +
      'Join conditions with .and() and .or(), not with && and ||.',
  );
}

function countInOrder(built: readonly Expression[], node: Expression, found: number): number {
  if (node === built[found]) return found + 1;
  const parts = partsOf(node);
  let count = found;
  for (let index = 0; index < parts.length; index++)
    count = countInOrder(built, parts[index] as Expression, count);
  return count;
}

function misplaced(condition: Expression): InvalidSpecificationError {
  return new InvalidSpecificationError(
    `The condition ${print(condition)} is about the outer object, but stands in a rule for an item or inner object. ` +
      'Move it outside, and join the two with .and() or .or().',
  );
}
