import type { Expression } from '../expression/expression.js';
import type { Message } from '../expression/nodes.js';
import { hasPrivateFields } from '../expression/objects.js';

interface RuleClass {
  readonly name: string;
  readonly length: number;
  readonly ruleName?: string;
}

export function ruleNameOf(instance: object): string {
  const type = instance.constructor as RuleClass;
  return type.ruleName ?? (type.name || 'Specification');
}

/** The node of a named class. It holds the class, which is how mock libraries tell two classes apart. */
export function namedNode(instance: object, rule: Expression, message: Message | undefined): Expression {
  const node = { kind: 'named', name: ruleNameOf(instance), type: instance.constructor, rule } as const;
  if (message) Object.defineProperty(node, 'message', { value: message });
  return Object.freeze(node);
}

/** The node of an instance whose `isSatisfiedBy` is its own code. */
export function predicateNode(instance: { isSatisfiedBy(candidate: never): unknown }): Expression {
  const type = instance.constructor as RuleClass;
  const names = Object.keys(instance).filter((name) => name !== 'expression');
  const fields = Object.fromEntries(names.map((name) => [name, Reflect.get(instance, name) as unknown]));
  // A constructor that takes arguments and leaves no field has put them somewhere out of sight.
  const opaque = hasPrivateFields(instance) || (type.length > 0 && names.length === 0);
  const node = {
    kind: 'predicate',
    name: ruleNameOf(instance),
    type,
    fields: Object.freeze(fields),
    identity: opaque ? Symbol('private state') : undefined,
    test: (candidate: unknown) => instance.isSatisfiedBy(candidate as never),
  } as const;
  return Object.freeze(Object.defineProperty(node, 'test', { enumerable: false }));
}
