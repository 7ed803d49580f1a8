import { unknownKind } from '../expression/errors.js';
import type { Comparison, Expression, Path, Scalar, Viewed } from '../expression/expression.js';
import { isDate } from '../expression/instants.js';
import { type CoreNode, lower } from '../expression/lowering.js';
import { someNode } from '../expression/nodes.js';
import { isGetterStep } from '../expression/paths.js';
import { operandFor, scalarType } from '../expression/scalars.js';
import { compareText, countCodePoints, foldCase, ordersNatively } from '../expression/text.js';
import { estimateOf, JS_SYMBOLS } from './estimates.js';
import { Code, type Sharing } from './generated-code.js';
import { interpret, memberTest, type Predicate } from './interpret.js';

export interface Compiled {
  readonly test: Predicate;
  readonly filter: <Candidate>(candidates: readonly Candidate[]) => Candidate[];
}

/** Engines do not optimize the function for a larger rule, which then runs slower than the interpreter's closures. */
const MOST_NODES = 400;
const LONGEST_UNROLLED_LIST = 6;

/** Generates code that answers as `interpret` does, or `undefined` if the rule is too large or eval is forbidden. */
export function compile(rule: Expression, sharing: Sharing = 'shared'): Compiled | undefined {
  let nodes = 0;
  if (someNode(rule, () => ++nodes > MOST_NODES)) return undefined;
  const code = new RuleCode();
  const test = code.whole(rule);
  // The loop has a copy of the condition, so it does not depend on the engine's choosing to inline a call.
  const loop = `for (let i = 0; i < list.length; i++) { const c = list[i]; if (${test}) found.push(c); }`;
  return code.run(
    `${code.functions.join('\n')}
    return {
      test: (c) => { ${code.locals} return ${test}; },
      filter: (list) => { ${code.locals} const found = []; ${loop} return found; },
    };`,
    sharing,
  ) as Compiled | undefined;
}

/**
 * Writes a rule's source. A value of the operand's type is tested inline, and any other in a separate function, so that the
 * usual path is short enough to be inlined. `c` is the candidate, `t` and `u` are field values, and `o0`… inner objects.
 */
class RuleCode extends Code {
  readonly functions: string[] = [];
  #objects = '';

  get locals(): string {
    return `var t, u${this.#objects};`;
  }

  /** Writes the whole test of the candidate `c`, which may be null or undefined. */
  whole(rule: Expression): string {
    return `(c == null ? ${this.value(interpret(rule))}(c) : ${this.#condition(rule, 'c')})`;
  }

  #condition(expression: Expression, from: string): string {
    const node = lower(expression);
    const interpreted = (): string => `${this.value(interpret(expression))}(${from})`;
    const otherwise = (path: Path): string => this.#slowPath(expression, path, from, 't !== null', 'false');
    const callsGetter =
      'path' in node && [...node.path, ...('other' in node ? node.other.path : [])].some(isGetterStep);
    if (callsGetter || ('view' in node && node.view === 'number')) return interpreted();
    switch (node.kind) {
      case 'and':
        return `(${node.operands.map((operand) => this.#condition(operand, from)).join(' && ') || 'true'})`;
      case 'or':
        return `(${node.operands.map((operand) => this.#condition(operand, from)).join(' || ') || 'false'})`;
      case 'not':
        return `!${this.#condition(node.operand, from)}`;
      case 'absent': {
        const slowPath = this.#slowPath(expression, node.path, from, 't?.then !== undefined', 't == null');
        return `(${this.#read(node.path, from)} === null || (t === undefined || typeof t === "object") && ${slowPath})`;
      }
      case 'compare': {
        const test = this.#compare(node.operator, operandFor(node.view, node.value));
        // Asking a boolean for its type first would be one more branch that cannot be predicted.
        if (node.operator === 'eq' && node.view === 'value' && typeof node.value === 'boolean')
          return `(${this.#read(node.path, from)}, ${test} || t !== ${String(!node.value)} && ${otherwise(node.path)})`;
        return this.#typed(node, node.value, from, test, otherwise(node.path));
      }
      case 'compareFields':
        return this.#compareFields(node, from, interpreted());
      case 'in': {
        const [first] = node.values;
        const hasOneType = node.values.every((value) => scalarType(value) === scalarType(first));
        if (first === undefined || !hasOneType) return interpreted();
        return this.#typed(node, first, from, this.#member(node), otherwise(node.path));
      }
      case 'search': {
        const method = node.operator === 'contains' ? 'includes' : node.operator;
        const test = `t.${method}(${this.value(operandFor(node.view, node.value))})`;
        return this.#typed(node, node.value, from, test, otherwise(node.path));
      }
      case 'quantifier':
        return `(Array.isArray(${this.#read(node.path, from)}) ? ${this.#someItem(node.rule)}(t) : ${otherwise(node.path)})`;
      case 'matches': {
        const object = `o${this.#objects.length}`;
        this.#objects += `, ${object}`;
        const isUsual = `(${object} = ${this.#read(node.path, from)}) != null && t.then === undefined`;
        return `(${isUsual} ? ${this.#condition(node.rule, object)} : ${otherwise(node.path)})`;
      }
      case 'computed': {
        const body = estimateOf(
          node,
          this,
          (rule, item) => this.#condition(rule, item),
          `${this.value(interpret(expression))}(c)`,
        );
        return body === undefined ? interpreted() : `${this.#define('c', `${this.locals} ${body}`)}(${from})`;
      }
      case 'outer':
      case 'satisfies':
      case 'predicate':
        return interpreted();
      default:
        return unknownKind(node);
    }
  }

  /** Writes an assignment of the value at `path` to `into`. The variable `from` is never null or undefined. */
  #read(path: Path, from: string, into = 't'): string {
    return `(${into} = ${from}${path.map((name) => `[${this.quoted(name)}]`).join('?.')})`;
  }

  /**
   * Writes the slow path. It calls the interpreter if the source `isUnusual` is true of the value `t`, or if the value
   * is missing from an object `h` that may be a promise or a collection. Otherwise its result is the source `fallback`.
   */
  #slowPath(expression: Expression, path: Path, from: string, isUnusual: string, fallback: string): string {
    const steps = path.map((name) => `if (t != null) t = (h = t)[${this.quoted(name)}];`).join(' ');
    const mayHideField = 'h.then !== undefined || h[Symbol.iterator] !== undefined';
    const answer = `(t === undefined ? ${mayHideField} : ${isUnusual}) ? ${this.value(interpret(expression))}(c) : ${fallback}`;
    return `${this.#define('c', `var h = c, t = c; ${steps} return ${answer};`)}(${from})`;
  }

  #define(parameter: string, body: string): string {
    const name = `f${this.functions.length}`;
    this.functions.push(`function ${name}(${parameter}) { ${body} }`);
    return name;
  }

  #typed({ path, view }: Viewed, operand: Scalar, from: string, test: string, otherwise: string): string {
    const read = this.#read(path, from);
    if (view === 'folded')
      return `(typeof ${read} === "string" ? (t = ${this.value(foldCase)}(t), ${test}) : ${otherwise})`;
    if (view === 'length') {
      const count = `t = typeof t === "string" ? ${this.value(countCodePoints)}(t) : t.length`;
      return `(Array.isArray(${read}) || typeof t === "string" ? (${count}, ${test}) : ${otherwise})`;
    }
    const isTyped = isDate(operand) ? `${read} instanceof Date` : `typeof ${read} === "${typeof operand}"`;
    return `(${isTyped} ? ${test} : ${otherwise})`;
  }

  #compare(operator: Comparison, operand: Scalar): string {
    const symbol = JS_SYMBOLS[operator];
    if (isDate(operand)) return `t.getTime() ${symbol} ${this.value(operand.getTime())}`;
    // Engines compare with a boolean variable by a slow call, so true and false are written into the source.
    if (typeof operand === 'boolean' && operator === 'eq') return `t === ${String(operand)}`;
    if (operator !== 'eq' && typeof operand === 'string' && !ordersNatively(operand))
      return `${this.value(compareText)}(t, ${this.value(operand)}) ${symbol} 0`;
    return `t ${symbol} ${this.value(operand)}`;
  }

  #compareFields(node: CoreNode<'compareFields'>, from: string, interpreted: string): string {
    if (node.view !== 'value' || node.other.view !== 'value') return interpreted;
    const symbol = JS_SYMBOLS[node.operator];
    return `(${this.#read(node.path, from)}, ${this.#read(node.other.path, from, 'u')},
      typeof t === "number" && typeof u === "number" ? t ${symbol} u :
      t instanceof Date && u instanceof Date ? t.getTime() ${symbol} u.getTime() : ${interpreted})`;
  }

  #member(node: CoreNode<'in'>): string {
    const values = node.values.map((value) => operandFor(node.view, value));
    if (values.length <= LONGEST_UNROLLED_LIST)
      return values.map((value) => this.#compare('eq', value)).join(' || ');
    if (values.some(isDate)) return `${this.value(memberTest(node))}(t)`;
    return `${this.value(new Set(values))}.has(t)`;
  }

  #someItem(rule: Expression): string {
    const sought = this.whole(rule);
    const loop = `for (let i = 0; i < list.length; i++) { const c = list[i]; if (${sought}) return true; }`;
    return this.#define('list', `${this.locals} ${loop} return false;`);
  }
}
