import { unknownKind } from '../expression/errors.js';
import type { Expression, Subject, Term } from '../expression/expression.js';
import { getOrMake } from '../expression/lists.js';
import { expand } from '../expression/lowering.js';
import { partsOf } from '../expression/nodes.js';
import { hasPrivateFields, isIterable, isObject, isPlainObject } from '../expression/objects.js';
import { isScalar, scalarKey } from '../expression/scalars.js';
import { isBranded } from './brand.js';

/**
 * Turns rules into strings that are equal exactly when the rules are. Classes and functions are numbered as they are
 * met, so only strings from the same `Fingerprints` instance can be compared.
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
      case 'not':
      case 'asNumber':
        return partsOf(node)
          .map((part) => this.of(part))
          .sort();
      case 'named':
        return [this.#identity(node.type ?? node.name), this.of(node.rule)];
      case 'unique': {
        const values = node.paths.map((path, i) => JSON.stringify(path) + scalarKey(node.values[i] ?? null));
        const among = node.among && this.of(node.among);
        return [
          values.sort(),
          node.ignoringCase,
          node.nullsEqual,
          node.onlyWhenChanged,
          among,
          this.of(node.rule),
        ];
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
      case 'computed':
        return [node.terms.map((term) => this.ofTerm(term)), node.condition && this.of(node.condition)];
      case 'outer':
        return [node.levels, this.of(node.condition)];
      case 'between':
        return [this.of(expand(node))];
      default:
        return unknownKind(node);
    }
  }

  ofTerm(term: Term): string {
    const inner = (part: Term | undefined): string => (part ? this.ofTerm(part) : '');
    if (term.kind === 'call')
      return `${this.#identity(term.definition ?? term.operator)}(${term.args.map(inner).join()})`;
    if (term.kind !== 'aggregate') return this.ofValue(term);
    return `${term.operator}(${[inner(term.list), this.of(term.where), inner(term.value)].join()})`;
  }

  /** Fingerprints a `satisfies` argument or a predicate's field: by value if all of it is readable, otherwise by identity. */
  ofValue(value: unknown, parents: readonly unknown[] = []): string {
    if (isScalar(value)) return scalarKey(value);
    if (!isObject(value)) return this.#identity(value);
    if (parents.includes(value)) return `^${parents.indexOf(value)}`;
    if (isBranded(value)) return this.of(value.expression);
    const inner = (item: unknown): string => this.ofValue(item, [...parents, value]);
    const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
    if ((tag === 'Array' || tag === 'Set' || tag === 'Map') && isIterable(value))
      return `${tag}[${Array.from(value, inner).join()}]`;
    if (tag === 'RegExp') return `RegExp${inner([value.source, value.flags])}`;
    if (tag !== 'Object' || hasPrivateFields(value)) return this.#identity(value);
    const type = isPlainObject(value) ? '' : this.#identity(Object.getPrototypeOf(value));
    return `${type}{${Object.entries(value).map(inner).sort().join()}}`;
  }

  #identity(value: unknown): string {
    return `#${getOrMake(this.#identities, value, () => this.#identities.size)}`;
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
