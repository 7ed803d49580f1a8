import type { Expression, Scalar, Subject } from '../expression/expression.js';
import { expand } from '../expression/lowering.js';
import { hasPrivateFields, isObject, isPlainObject } from '../expression/objects.js';
import { scalarKey, scalarType } from '../expression/scalars.js';
import { isBranded } from './brand.js';

/**
 * Gives rules texts that are the same exactly when the rules are equal. Classes and functions count by
 * identity, so only texts from one instance can be compared.
 */
export class Fingerprints {
  readonly #identities = new Map<unknown, number>();

  of(node: Expression): string {
    return `${node.kind}(${this.#contents(node).join()})`;
  }

  #contents(node: Expression): unknown[] {
    switch (node.kind) {
      case 'and':
      case 'or':
        return node.operands.map((operand) => this.of(operand)).sort();
      case 'not':
        return [this.of(node.operand)];
      case 'asNumber':
        return [this.of(node.condition)];
      case 'named':
        return [this.#identity(node.type ?? node.name), this.of(node.rule)];
      case 'unique': {
        const values = node.paths.map(
          (path, at) => JSON.stringify(path) + scalarKey(node.values[at] ?? null),
        );
        const among = node.among && this.of(node.among);
        return [values.sort(), node.ignoringCase, node.nullsEqual, among, this.of(node.rule)];
      }
      case 'absent':
        return [JSON.stringify(node.path)];
      case 'compare':
      case 'search':
        return [subject(node), node.operator, scalarKey(node.value)];
      case 'compareFields':
        return [subject(node), node.operator, subject(node.other)];
      case 'in':
        return [subject(node), [...new Set(node.values.map(scalarKey))].sort()];
      case 'quantifier':
        return [JSON.stringify(node.path), node.operator, this.of(node.rule)];
      case 'matches':
        return [JSON.stringify(node.path), this.of(node.rule)];
      case 'satisfies':
        return [JSON.stringify(node.path), this.#identity(node.test), this.ofValue(node.args)];
      case 'predicate':
        return [this.#identity(node.type), this.#identity(node.identity), this.ofValue(node.fields)];
      default:
        return [this.of(expand(node))];
    }
  }

  /** An argument of code, by value where all of it can be read and by identity where it cannot. */
  ofValue(value: unknown, parents: readonly unknown[] = []): string {
    if (scalarType(value)) return scalarKey(value as Scalar);
    if (!isObject(value)) return this.#identity(value);
    if (parents.includes(value)) return `^${parents.indexOf(value)}`;
    if (isBranded(value)) return this.of(value.expression);
    const inner = (item: unknown): string => this.ofValue(item, [...parents, value]);
    const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
    if (tag === 'Array' || tag === 'Set' || tag === 'Map') {
      return `${tag}[${Array.from(value as unknown as Iterable<unknown>, inner).join()}]`;
    }
    if (tag === 'RegExp') return `RegExp${inner([value.source, value.flags])}`;
    if (tag !== 'Object' || hasPrivateFields(value)) return this.#identity(value);
    const type = isPlainObject(value) ? '' : this.#identity(Object.getPrototypeOf(value));
    return `${type}{${Object.entries(value).map(inner).sort().join()}}`;
  }

  #identity(value: unknown): string {
    if (!this.#identities.has(value)) this.#identities.set(value, this.#identities.size);
    return `#${String(this.#identities.get(value))}`;
  }
}

function subject({ path, view }: Subject): string {
  return JSON.stringify(path) + view;
}

export function sameExpression(left: Expression, right: Expression): boolean {
  const fingerprints = new Fingerprints();
  return left === right || fingerprints.of(left) === fingerprints.of(right);
}

export function sameValue(left: unknown, right: unknown): boolean {
  const fingerprints = new Fingerprints();
  return fingerprints.ofValue(left) === fingerprints.ofValue(right);
}
