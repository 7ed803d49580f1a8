import { InvalidSpecificationError, kindOf } from '../../expression/errors.js';
import type { Expression, Term } from '../../expression/expression.js';
import { isFunction } from '../../expression/objects.js';
import { viewed } from '../../expression/terms.js';
import type { Branded } from '../brand.js';
import type { Call } from '../operands.js';
import { fromExpression } from '../specification.js';
import { CALLABLE, running, Step, stepOf } from './step.js';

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
  isOver = false;

  constructor(
    /** Runs and checks the callback of an operator such as `some`. */
    readonly recordInner: (build: Callback, receiver: Call, outer: Recording) => Branded,
    /** The callback around this one, whose fields this one may read. */
    readonly outer: Recording | undefined,
    readonly standIns?: StandIns,
  ) {}

  run(build: Callback): unknown {
    const before = running.callback;
    running.callback = this;
    try {
      return build(new Proxy(CALLABLE, new Step(this, undefined, undefined, 'value', false)));
    } finally {
      running.callback = before;
      this.isOver = true;
    }
  }

  note(condition: Expression, depth: number): Branded {
    this.built.push(condition);
    return fromExpression(condition, depth);
  }

  /** Runs the callback of an aggregate such as `sum`, and returns the value that it gives for an item. */
  innerValue(build: unknown, receiver: Call): Term {
    let term!: Term;
    new Recording(this.recordInner, this).runForValues(
      build,
      receiver,
      (result, termOf) => (term = termOf(result)),
    );
    return term;
  }

  /** Runs a callback that gives values and no condition. `read` gets its result, and a way to read each value. */
  runForValues(
    build: unknown,
    receiver: { toString(): string },
    read: (result: unknown, termOf: (value: unknown) => Term) => void,
  ): void {
    const refuse = (value: unknown): never => {
      throw new InvalidSpecificationError(
        `${String(receiver)} got ${kindOf(value)} in place of a field. Pass a callback that gives one, or a computed value, as in (line) => line.price.times(2).`,
      );
    };
    if (!isFunction(build) || stepOf(build)) refuse(build);
    this.run((fields) =>
      read((build as Callback)(fields), (value) => {
        const step = stepOf(value) ?? refuse(value);
        return viewed(step.termIn(this, receiver), step.fullView);
      }),
    );
  }
}
