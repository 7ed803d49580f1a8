import { clashViolation, requiredParts } from '../../../entities/clash.js';
import { declaredRule } from '../../../entities/declarations.js';
import { sameKey } from '../../../entities/key-nodes.js';
import { interpret } from '../../../rules/evaluation/interpret.js';
import type { Violation } from '../../../rules/evaluation/violations.js';
import type { Expression } from '../../../rules/expression/expression.js';
import { isNever } from '../../../rules/expression/nodes.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { requireSpecification } from '../../../rules/specification/brand.js';
import { operandsOf } from '../../../rules/specification/parts.js';
import type { Entity } from '../../mapping/forms.js';
import type { Mapping } from '../../mapping/mapping.js';
import { comparingByValue } from '../../querying/by-value.js';
import { bindToColumns } from '../../querying/condition.js';
import { withMappedParts } from './key-parts.js';
import { locksOf } from './lock-names.js';
import { keysOf, type RecordKey, toJoinedKey } from './record-keys.js';

/** One `or` branch of an entity's uniqueness, ready to be checked. */
export interface UniqueRule {
  /** The rule as the entity declared it. */
  readonly declared: Expression;
  /** The rule that matches the rows with which the entity clashes. */
  readonly where: Expression;
  /** It is set when the rule is one key of this table, or several that are joined with `and`. */
  readonly key: RecordKey | undefined;
  /** The lock names that any clashing save would take too. It is `undefined` if only a lock on the whole table is safe. */
  readonly locks: readonly string[] | undefined;
  /** It is set for `onlyWhenChanged()`, and tells whether a stored row already has these values. */
  readonly isHeldBy?: ((stored: Fields) => boolean) | undefined;
  /** Returns the violation for a clash with the row that has this key. */
  violation(key: unknown): Violation;
}

/** One `or` branch of an entity's uniqueness, as it was declared. */
export interface Branch {
  readonly rule: Expression;
  /** It is set for a rule of the domain class that a record was made from, whose violation speaks of that class. */
  readonly violation?: UniqueRule['violation'];
}

/** The rules of the domain object that a record was made from, restated for the record's fields. */
export interface DomainRules {
  readonly uniqueness: readonly Branch[];
  /** The invariants that only the store can judge. Those that the object itself has failed are in `violations`. */
  readonly invariants: readonly Expression[];
  readonly violations: readonly Violation[];
  /** The fields that the mapper does not know. A stored row keeps them. */
  readonly unknownFields?: ReadonlySet<string> | undefined;
}

/** `mapRepository` puts each record here for the length of its save. */
export const domainRules = new WeakMap<object, DomainRules>();

/** Returns a copy of a record, after giving it the domain rules of the original. */
export function withRulesOf<Copy extends object>(original: object, copy: Copy): Copy {
  const rules = domainRules.get(original);
  if (rules) domainRules.set(copy, rules);
  return copy;
}

/** Returns every `or` branch that the entity's class and the definition declare. It throws if no table could answer one. */
export function declaredUniqueness(entity: Entity, mapping: Mapping, domain?: DomainRules): Branch[] {
  const { uniqueness } = mapping.definition;
  const own = declaredRule(entity, 'uniqueness');
  const added = uniqueness && requireSpecification(uniqueness(entity), `uniqueness() of ${mapping.name}`);
  const rules = [...(own ? operandsOf(own, 'or') : []), ...(added ? operandsOf(added, 'or') : [])];
  const branches = [...rules.map(({ expression }) => ({ rule: expression })), ...(domain?.uniqueness ?? [])];
  return branches.map((branch) => {
    const rule = withMappedParts(branch.rule, mapping);
    if (mapping.hasColumns) bindToColumns(rule, mapping);
    return rule === branch.rule ? branch : { ...branch, rule };
  });
}

/** Returns the branches that something could clash with. A key with an absent value clashes with nothing. */
export function uniqueRules(branches: readonly Branch[], entity: Entity, mapping: Mapping): UniqueRule[] {
  const rules: UniqueRule[] = [];
  for (const { rule, violation = (other: unknown) => clashViolation(rule, entity, other) } of branches) {
    const nodes = keysOf(rule);
    if (nodes ? nodes.some((node) => isNever(node.rule)) : isNever(rule)) continue;
    const key = nodes && toJoinedKey(nodes, mapping);
    const where = key ? sameKey(key.shape, key.values) : rule;
    const isLenient = (nodes ?? requiredParts(rule)).some((part) => 'onlyWhenChanged' in part);
    const isHeldBy = isLenient ? interpret(comparingByValue(where, mapping)) : undefined;
    rules.push({ declared: rule, where, key, locks: locksOf(rule, mapping), isHeldBy, violation });
  }
  return rules;
}
