import { InvalidSpecificationError } from '../expression/errors.js';
import type { Expression, Path, Subject } from '../expression/expression.js';
import { HERE } from '../expression/nodes.js';
import { kindOf } from '../expression/objects.js';
import { extended } from '../expression/paths.js';
import { printPath } from '../expression/print.js';
import { type Branded, isBranded, requireSpecification } from './brand.js';
import { misplaced, requireAllUsed } from './dropped-conditions.js';
import type { FieldsOf } from './field-types.js';
import { type Call, OPERATORS } from './operators.js';
import { fromExpression, type Specification } from './specification.js';

/**
 * Builds a rule from conditions on fields. The callback runs at once, on a recorder and not on real data, so
 * join conditions with `.and` and `.or`, and compare with `.eq` and not `===`.
 *
 * @example
 * where<Order>((order) => order.status.eq('confirmed').and(order.customer.country.in(['NO', 'SE'])))
 */
export function where<T>(build: (fields: FieldsOf<T>) => Specification<T>): Specification<T> {
  if (typeof build !== 'function') {
    throw new InvalidSpecificationError(
      `where() needs a callback, but got ${kindOf(build)}. Write where((order) => order.total.gt(5)).`,
    );
  }
  return record(build as (fields: unknown) => unknown, 'where()') as Specification<T>;
}

/** What one run of a callback has done. */
interface Recording {
  readonly built: Expression[];
  last: Step | undefined;
}

function record(build: (fields: unknown) => unknown, receiver: Call | string): Branded {
  const recording: Recording = { built: [], last: undefined };
  const result = build(new Proxy(CALLABLE, new Step(recording, undefined, undefined, 'value')));
  if (!isBranded(result)) {
    const field = recording.last ? ` after reading ${printPath(recording.last.fieldPath())}` : '';
    const returned = stepOf(result) ? 'a bare field' : kindOf(result);
    throw new InvalidSpecificationError(
      `The callback of ${String(receiver)} returned ${returned}${field}. ` +
        'Return a condition such as order.paid.eq(true), using .eq(), .not(), .and() and .or() in place of ===, !, && and ||.',
    );
  }
  requireAllUsed(recording.built, result.expression);
  return result;
}

const CALLABLE = (): void => undefined;
const STEP = Symbol.for('specwise.field');

function stepOf(value: unknown): Step | undefined {
  return typeof value === 'function' ? (value as { [STEP]?: Step })[STEP] : undefined;
}

/**
 * The handler behind one property access. A name is a field until it is called, and only then an operator,
 * which is why a field named `length` or `in` stays reachable.
 */
class Step implements ProxyHandler<typeof CALLABLE>, Call {
  /** The field that this step is an operator on. It is set when the step is called. */
  path: Path = HERE;

  constructor(
    private readonly recording: Recording,
    private readonly parent: Step | undefined,
    private readonly name: string | undefined,
    readonly view: Subject['view'],
  ) {}

  get(_target: unknown, name: string | symbol): unknown {
    if (typeof name === 'string') {
      return new Proxy(CALLABLE, (this.recording.last = new Step(this.recording, this, name, this.view)));
    }
    if (name !== Symbol.toPrimitive) return name === STEP ? this : undefined;
    throw new InvalidSpecificationError(
      `${printPath(this.fieldPath())} is a field, not a value, inside where(). Compare it with .eq(), .gt() or another operator.`,
    );
  }

  apply(_target: unknown, _this: unknown, args: unknown[]): unknown {
    const { parent, name = '', view, recording } = this;
    recording.last = parent;
    this.path = parent?.fieldPath() ?? HERE;
    if (view === 'value' && (name === 'length' || name === 'ignoringCase')) {
      const viewed = new Step(recording, parent, undefined, name === 'length' ? 'length' : 'folded');
      return new Proxy(CALLABLE, viewed);
    }
    const operator = OPERATORS.get(name);
    if (!operator || (view !== 'value' && !operator.after.includes(view))) {
      const usable = [...OPERATORS].filter(([, { after }]) => view === 'value' || after.includes(view));
      throw new InvalidSpecificationError(
        `${this.toString()} is not an operator. Use one of: ${usable.map(([known]) => known).join(', ')}.`,
      );
    }
    const condition = operator.build(this, args);
    recording.built.push(condition);
    return fromExpression(condition);
  }

  fieldPath(): Path {
    const { parent, name } = this;
    const outer = parent?.fieldPath() ?? HERE;
    return name === undefined ? outer : extended(outer, name);
  }

  fieldOf(operand: unknown): Subject | undefined {
    const step = stepOf(operand);
    if (!step) return undefined;
    if (step.recording === this.recording) return { path: step.fieldPath(), view: step.view };
    throw new InvalidSpecificationError(
      `${this.toString()} got ${printPath(step.fieldPath())}, a field of another callback. ` +
        'Compare fields of the same object, or pass a value.',
    );
  }

  innerRule(operand: unknown): Expression {
    if (typeof operand !== 'function') return requireSpecification(operand, this.toString()).expression;
    const before = this.recording.built.length;
    const { expression } = record(operand as (fields: unknown) => unknown, this);
    const outer = this.recording.built[before];
    if (outer) throw misplaced(outer);
    return expression;
  }

  toString(): string {
    const view = { value: [], folded: ['ignoringCase()'], length: ['length()'] }[this.view];
    return [...this.path, ...view, `${this.name ?? ''}()`].join('.');
  }
}
