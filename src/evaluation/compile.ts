import { unknownKind } from '../expression/errors.js';
import type { Comparison, Expression, Path, Scalar, Viewed } from '../expression/expression.js';
import { type CoreNode, lower } from '../expression/lowering.js';
import { someNode } from '../expression/nodes.js';
import { isDate, operandFor, scalarType } from '../expression/scalars.js';
import { compareText, countCodePoints, foldCase, ordersNatively } from '../expression/text.js';
import { Code } from './generated-code.js';
import { interpret, memberTest, type Predicate } from './interpret.js';
import { mayConceal } from './readers.js';

export interface Compiled {
  readonly test: Predicate;
  readonly filter: (candidates: readonly unknown[]) => unknown[];
}

/** Engines do not optimize a larger function, and it then runs slower than closures do. */
const MOST_NODES = 400;
const LONGEST_UNROLLED_LIST = 6;

const SYMBOLS: Readonly<Record<Comparison, string>> = { eq: '===', gt: '>', gte: '>=', lt: '<', lte: '<=' };
const METHODS = { contains: 'includes', startsWith: 'startsWith', endsWith: 'endsWith' } as const;

/** A rule as generated JavaScript that answers as `interpret` does, or `undefined` if it cannot be had. */
export function compile(rule: Expression): Compiled | undefined {
  let nodes = 0;
  if (someNode(rule, () => ++nodes > MOST_NODES)) return undefined;
  const code = new RuleCode();
  const test = code.condition(rule, 'c');
  // The loop has a copy of the condition, so it does not depend on the engine's choosing to inline a call.
  const loop = `for (let i = 0; i < list.length; i++) { const c = list[i]; if (${test}) found.push(c); }`;
  return code.run(`${code.functions.join('\n')}
    return {
      test: (c) => { ${code.locals} return ${test}; },
      filter: (list) => { ${code.locals} const found = []; ${loop} return found; },
    };`) as Compiled | undefined;
}

/**
 * The source tests a value itself only if it is of the operand's type, or plainly absent. It hands any other to the
 * interpreter. `t` and `u` hold the values, `h` the object that was read last, and `o1`, `o2` … those of `matches`.
 */
class RuleCode extends Code {
  readonly functions: string[] = [];
  #objects = '';

  get locals(): string {
    return `let t, u, h${this.#objects};`;
  }

  condition(expression: Expression, from: string): string {
    const node = lower(expression);
    const interpreted = (): string => `${this.value(interpret(expression))}(${from})`;
    if ('view' in node && node.view === 'number') return interpreted();
    switch (node.kind) {
      case 'and':
        return `(${node.operands.map((operand) => this.condition(operand, from)).join(' && ') || 'true'})`;
      case 'or':
        return `(${node.operands.map((operand) => this.condition(operand, from)).join(' || ') || 'false'})`;
      case 'not':
        return `!${this.condition(node.operand, from)}`;
      case 'absent':
        return `(${this.#read(node.path, from)}, ${this.#isOdd} ? ${interpreted()} : t == null)`;
      case 'compare':
        return this.#typed(
          node,
          node.value,
          from,
          this.#compare(node.operator, operandFor(node.view, node.value)),
          interpreted(),
        );
      case 'compareFields':
        return this.#compareFields(node, from, interpreted());
      case 'in': {
        const [first] = node.values;
        const isAlike =
          first !== undefined && node.values.every((value) => scalarType(value) === scalarType(first));
        return isAlike ? this.#typed(node, first, from, this.#member(node), interpreted()) : interpreted();
      }
      case 'search': {
        const test = `t.${METHODS[node.operator]}(${this.value(operandFor(node.view, node.value))})`;
        return this.#typed(node, node.value, from, test, interpreted());
      }
      case 'quantifier':
        return `(${this.#read(node.path, from)}, Array.isArray(t) ? ${this.#someItem(node.rule)}(t) : ${this.#otherwise(interpreted())})`;
      case 'matches': {
        const object = `o${this.#objects.length}`;
        this.#objects += `, ${object}`;
        const inner = `(${object} = t) != null && ${this.condition(node.rule, object)}`;
        return `(${this.#read(node.path, from)}, ${this.#isOdd} ? ${interpreted()} : ${inner})`;
      }
      case 'satisfies':
      case 'predicate':
        return interpreted();
      default:
        return unknownKind(node);
    }
  }

  #read(path: Path, from: string, into = 't'): string {
    const steps = path.map((name) => `${into} == null || (${into} = (h = ${into})[${this.quoted(name)}])`);
    return [`h = ${into} = ${from}`, ...steps].join(', ');
  }

  /** Whether `t` may be a promise, or be missing because `h` is one. */
  get #isOdd(): string {
    return `(t === undefined ? ${this.value(mayConceal)}(h) : typeof t === "object" && t?.then !== undefined)`;
  }

  /** The answer where `t` is not of the expected type. No such condition holds of an absent value. */
  #otherwise(interpreted: string): string {
    return `(t === undefined ? ${this.value(mayConceal)}(h) : t !== null) && ${interpreted}`;
  }

  #typed({ path, view }: Viewed, operand: Scalar, from: string, test: string, interpreted: string): string {
    const read = this.#read(path, from);
    const otherwise = this.#otherwise(interpreted);
    if (view === 'folded')
      return `(${read}, typeof t === "string" ? (t = ${this.value(foldCase)}(t), ${test}) : ${otherwise})`;
    if (view === 'length') {
      const count = `t = typeof t === "string" ? ${this.value(countCodePoints)}(t) : t.length`;
      return `(${read}, Array.isArray(t) || typeof t === "string" ? (${count}, ${test}) : ${otherwise})`;
    }
    const isTyped = isDate(operand) ? `t instanceof Date` : `typeof t === "${typeof operand}"`;
    return `(${read}, ${isTyped} ? ${test} : ${otherwise})`;
  }

  #compare(operator: Comparison, operand: Scalar): string {
    const symbol = SYMBOLS[operator];
    if (isDate(operand)) return `t.getTime() ${symbol} ${this.value(operand.getTime())}`;
    // Engines compare with an unknown boolean by a slow call, so true and false count as two shapes.
    if (typeof operand === 'boolean' && operator === 'eq') return operand ? 't' : '!t';
    if (operator !== 'eq' && typeof operand === 'string' && !ordersNatively(operand))
      return `${this.value(compareText)}(t, ${this.value(operand)}) ${symbol} 0`;
    return `t ${symbol} ${this.value(operand)}`;
  }

  #compareFields(node: CoreNode<'compareFields'>, from: string, interpreted: string): string {
    if (node.view !== 'value' || node.other.view !== 'value') return interpreted;
    const symbol = SYMBOLS[node.operator];
    return `(${this.#read(node.path, from)}, ${this.#read(node.other.path, from, 'u')},
      typeof t === "number" && typeof u === "number" ? t ${symbol} u :
      t instanceof Date && u instanceof Date ? t.getTime() ${symbol} u.getTime() : ${interpreted})`;
  }

  #member(node: CoreNode<'in'>): string {
    const values = node.values.map((value) => operandFor(node.view, value));
    if (values.length <= LONGEST_UNROLLED_LIST)
      return values.map((value) => this.#compare('eq', value)).join(' || ');
    return values.some(isDate)
      ? `${this.value(memberTest(node))}(t)`
      : `${this.value(new Set(values))}.has(t)`;
  }

  #someItem(rule: Expression): string {
    const sought = this.condition(rule, 'c');
    const name = `find${this.functions.length}`;
    this.functions.push(`const ${name} = (list) => {
      ${this.locals}
      for (let i = 0; i < list.length; i++) { const c = list[i]; if (${sought}) return true; }
      return false;
    };`);
    return name;
  }
}
