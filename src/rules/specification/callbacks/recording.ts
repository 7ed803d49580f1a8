import { InvalidSpecificationError } from '../../expression/errors.js';
import type { Expression, Path, Subject, View, Viewed } from '../../expression/expression.js';
import { HERE } from '../../expression/nodes.js';
import { extended } from '../../expression/paths.js';
import { printPath } from '../../expression/print.js';
import { type Branded, requireSpecification } from '../brand.js';
import { depthOf } from '../depth.js';
import { fromExpression } from '../specification.js';
import { misplaced } from './dropped-conditions.js';
import { type Call, OPERATORS } from './operators.js';

export type Callback = (fields: unknown) => unknown;

/** What a trial run of a callback gets in place of the real thing. */
export interface StandIns {
  /** By dotted path. */
  readonly fields?: ReadonlyMap<string, unknown>;
  /** The position of a condition that comes out as `undefined`. */
  readonly withheld?: number;
}

/** What one run of a callback has done. */
export class Recording {
  readonly built: Expression[] = [];
  /** The field that was read last, for errors. */
  last: Step | undefined;
  /** The latest property access. Each knows the one before it. */
  latest: Step | undefined;
  /** How many accesses have not led to an operator. */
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
 * The handler behind one property access. A name is a field until it is called, and only then an operator,
 * which is why a field named `length` or `in` stays reachable.
 */
export class Step implements ProxyHandler<typeof CALLABLE>, Call {
  /** The field that this step is an operator on. It is set when the step is called. */
  path: Path = HERE;
  previous: Step | undefined;
  isUsed: boolean;
  /** How deep the rule of its item or inner object is. */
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
      const standIns = recording.standIns?.fields;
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
    recording.last = parent;
    this.path = parent?.fieldPath() ?? HERE;
    this.markUsed();
    const operator = OPERATORS.get(name);
    const next = !operator && view === 'value' && VIEWS.get(name);
    if (next)
      return new Proxy(
        CALLABLE,
        new Step(recording, parent, undefined, next === 'number' ? 'value' : next, next === 'number'),
      );
    if (!operator || (view !== 'value' && !operator.after.includes(view))) {
      const usable = [...OPERATORS].filter(([, { after }]) => view === 'value' || after.includes(view));
      throw new InvalidSpecificationError(
        `${this.toString()} is not an operator. Use one of: ${usable.map(([known]) => known).join(', ')}.`,
      );
    }
    const condition = operator.build(this, args);
    if (args.length > (operator.arity ?? Infinity)) this.refuseSpare(args, operator.arity as number);
    if (recording.built.push(condition) - 1 === recording.standIns?.withheld) return undefined;
    return fromExpression(condition, this.depth);
  }

  /** `map` hands its callback an index and the list, which an operator has always ignored. */
  private refuseSpare(args: readonly unknown[], arity: number): void {
    if (
      args[arity] === undefined ||
      (args.length === 3 && typeof args[1] === 'number' && Array.isArray(args[2]))
    )
      return;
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
    const outer = parent?.fieldPath() ?? HERE;
    return name === undefined ? outer : extended(outer, name);
  }

  fieldOf(operand: unknown): Viewed | undefined {
    const step = stepOf(operand);
    if (!step) return undefined;
    if (step.recording !== this.recording) {
      throw new InvalidSpecificationError(
        `${this.toString()} got ${printPath(step.fieldPath())}, a field of another callback. ` +
          'Compare fields of the same object, or pass a value.',
      );
    }
    step.markUsed();
    return { path: step.fieldPath(), view: step.isNumeric ? 'number' : step.view };
  }

  innerRule(operand: unknown): Expression {
    const before = this.recording.built.length;
    const rule =
      typeof operand === 'function'
        ? this.recording.recordInner(operand as Callback, this)
        : requireSpecification(operand, this.toString());
    const { expression } = rule;
    const outer = this.recording.built[before];
    if (outer) throw misplaced(outer);
    this.depth = depthOf(rule) + 1;
    return expression;
  }

  toString(): string {
    const view = this.isNumeric
      ? ['asNumber()']
      : { value: [], folded: ['ignoringCase()'], length: ['length()'] }[this.view];
    return [...this.path, ...view, `${this.name ?? ''}()`].join('.');
  }
}
