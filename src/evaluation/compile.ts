import { unknownKind } from '../expression/errors.js';
import type { Comparison, Expression, Node, Path, Scalar, Subject } from '../expression/expression.js';
import { type CoreNode, lower } from '../expression/lowering.js';
import { someNode } from '../expression/nodes.js';
import { applyView, compareScalars, isDate, operandFor } from '../expression/scalars.js';
import { foldCase, ordersNatively } from '../expression/text.js';
import { Code } from './generated-code.js';
import { fieldsTest, interpret, memberTest, type Predicate } from './interpret.js';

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

/** In the source, `t` and `u` hold the values being compared, and `o1`, `o2` … the objects of `matches`. */
class RuleCode extends Code {
  readonly functions: string[] = [];
  #objects = '';

  get locals(): string {
    return `let t, u${this.#objects};`;
  }

  condition(expression: Expression, from: string): string {
    const node = lower(expression);
    switch (node.kind) {
      case 'and':
        return `(${node.operands.map((operand) => this.condition(operand, from)).join(' && ') || 'true'})`;
      case 'or':
        return `(${node.operands.map((operand) => this.condition(operand, from)).join(' || ') || 'false'})`;
      case 'not':
        return `!${this.condition(node.operand, from)}`;
      case 'absent':
        return `(${this.#path(node.path, from)} == null)`;
      case 'compare':
        return `(${this.#read(node, from)}, ${this.#compare(node.operator, operandFor(node.view, node.value))})`;
      case 'compareFields':
        return this.#compareFields(node, from);
      case 'in':
        return `(${this.#read(node, from)}, ${this.#member(node)})`;
      case 'search':
        return `(${this.#read(node, from)}, typeof t === "string" && t.${METHODS[node.operator]}(${this.value(operandFor(node.view, node.value))}))`;
      case 'quantifier':
        return this.#someItem(node, from);
      case 'matches': {
        const object = `o${this.#objects.length}`;
        this.#objects += `, ${object}`;
        return `((${object} = ${this.#path(node.path, from)}) != null && ${this.condition(node.rule, object)})`;
      }
      case 'satisfies':
      case 'predicate':
        return `${this.value(interpret(node))}(${from})`;
      default:
        return unknownKind(node);
    }
  }

  #path(path: Path, from: string): string {
    return from + path.map((name) => `?.[${this.quoted(name)}]`).join('');
  }

  #read({ path, view }: Subject, from: string, into = 't'): string {
    const read = `${into} = ${this.#path(path, from)}`;
    if (view === 'value') return read;
    const usual =
      view === 'folded'
        ? `typeof ${into} === "string" ? ${this.value(foldCase)}(${into})`
        : `Array.isArray(${into}) ? ${into}.length`;
    return `${read}, ${into} = ${usual} : ${this.value(applyView)}(${this.value(view)}, ${into})`;
  }

  #compare(operator: Comparison, operand: Scalar): string {
    const symbol = SYMBOLS[operator];
    if (isDate(operand)) {
      return `(t instanceof Date || ${this.value(isDate)}(t)) && t.getTime() ${symbol} ${this.value(operand.getTime())}`;
    }
    // Engines compare with an unknown boolean by a slow call, so true and false count as two shapes.
    if (typeof operand === 'boolean' && operator === 'eq') return operand ? 't === true' : 't === false';
    if (operator === 'eq') return `t === ${this.value(operand)}`;
    if (typeof operand === 'string' && !ordersNatively(operand)) {
      return `${this.value(compareScalars)}(t, ${this.value(operand)}) ${symbol} 0`;
    }
    return `typeof t === "${typeof operand}" && t ${symbol} ${this.value(operand)}`;
  }

  #compareFields(node: Node<'compareFields'>, from: string): string {
    const symbol = SYMBOLS[node.operator];
    return `(${this.#read(node, from)}, ${this.#read(node.other, from, 'u')},
      typeof t === "number" && typeof u === "number" ? t ${symbol} u :
      t instanceof Date && u instanceof Date ? t.getTime() ${symbol} u.getTime() : ${this.value(fieldsTest(node.operator))}(t, u))`;
  }

  #member(node: CoreNode<'in'>): string {
    const values = node.values.map((value) => operandFor(node.view, value));
    if (values.length <= LONGEST_UNROLLED_LIST) {
      return values.map((value) => this.#compare('eq', value)).join(' || ') || 'false';
    }
    return values.some(isDate)
      ? `${this.value(memberTest(node))}(t)`
      : `${this.value(new Set(values))}.has(t)`;
  }

  #someItem({ path, rule }: CoreNode<'quantifier'>, from: string): string {
    const sought = this.condition(rule, 'c');
    const name = `find${this.functions.length}`;
    this.functions.push(`const ${name} = (list) => {
      ${this.locals}
      if (Array.isArray(list)) for (let i = 0; i < list.length; i++) { const c = list[i]; if (${sought}) return true; }
      return false;
    };`);
    return `${name}(${this.#path(path, from)})`;
  }
}
