import { clashViolation, uniqueNodeOf } from '../../../entities/clash.js';
import { declaredRule } from '../../../entities/declarations.js';
import { type KeyShape, type KeyValues, sameKey } from '../../../entities/key-nodes.js';
import type { Violation } from '../../../rules/evaluation/violations.js';
import type { Expression, Node } from '../../../rules/expression/expression.js';
import { timeOf } from '../../../rules/expression/instants.js';
import { isNever } from '../../../rules/expression/nodes.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { requireSpecification } from '../../../rules/specification/brand.js';
import type { Fingerprints } from '../../../rules/specification/fingerprint.js';
import { operandsOf } from '../../../rules/specification/parts.js';
import type { Entity } from '../../mapping/forms.js';
import { keyText } from '../../mapping/key.js';
import type { Mapping } from '../../mapping/mapping.js';
import { type Column, relationAt } from '../../mapping/table-shape.js';
import { bindToColumns } from '../../querying/condition.js';
import { withMappedParts } from './key-parts.js';

/** A unique key, with its paths restated as the fields of a record, and one entity's values for it. */
interface RecordKey {
  readonly shape: KeyShape;
  readonly values: KeyValues;
}

/** One `or` branch of an entity's uniqueness, ready to be checked. */
export interface UniqueRule {
  /** The rule as the entity declared it. */
  readonly declared: Expression;
  /** The rule that matches the rows with which the entity clashes. */
  readonly where: Expression;
  /** It is set when the rule is exactly one key of this table. */
  readonly key: RecordKey | undefined;
  /** The lock names that any clashing save would take too. It is `undefined` if only a lock on the whole table is safe. */
  readonly locks: readonly string[] | undefined;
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
    const node = uniqueNodeOf(rule);
    if (isNever(node?.rule ?? rule)) continue;
    const key = node && toRecordKey(node, mapping);
    const where = key ? sameKey(key.shape, key.values) : rule;
    rules.push({ declared: rule, where, key, locks: locksOf(rule, mapping), violation });
  }
  return rules;
}

/** Restates `customer.id` as the foreign key. It returns `undefined` for a key that reads further into another table. */
export function toRecordKey(node: Node<'unique'>, mapping: Mapping): RecordKey | undefined {
  const { records } = mapping;
  const paths = node.paths.map((path) => {
    const [relation, steps] = relationAt(mapping, path);
    if (!relation) return path;
    const at = relation.joinKeys[1].fields.indexOf(path.slice(steps).join('.'));
    return relation.isReference ? relation.foreignKey.paths[at] : undefined;
  });
  if (!paths.every((path) => path !== undefined)) return undefined;
  const { ignoringCase, nullsEqual, among } = node;
  const values = paths.map((path, at) =>
    records.canonicalValue(path.join('.'), node.values[at]),
  ) as KeyValues;
  return { shape: { paths, ignoringCase, nullsEqual, among }, values };
}

/** Returns text that is the same for two keys exactly when they differ in nothing but their values. */
export function shapeText(
  { paths, ignoringCase, nullsEqual, among }: KeyShape,
  fingerprints: Fingerprints,
): string {
  return [paths.join(';'), ignoringCase, nullsEqual, among && fingerprints.of(among)].join();
}

export function keyTextIn({ paths, ignoringCase }: KeyShape, record: Fields): string {
  const values = paths.map((path) => readPath(record, path));
  return keyText(values, ignoringCase);
}

function locksOf(rule: Expression, mapping: Mapping): string[] | undefined {
  switch (rule.kind) {
    case 'named':
      return locksOf(rule.rule, mapping);
    case 'unique': {
      if (isNever(rule.rule)) return [];
      const key = toRecordKey(rule, mapping);
      return key && lockNames(key, mapping);
    }
    case 'and':
      // A clashing row must match every operand, so the lock of any one key among them is enough.
      return rule.operands.map((operand) => locksOf(operand, mapping)).find(Boolean);
    case 'or': {
      const branches = rule.operands.map((operand) => locksOf(operand, mapping));
      return branches.every((locks) => locks !== undefined) ? branches.flat() : undefined;
    }
    default:
      return undefined;
  }
}

/** A lock is named by its sorted columns, so that all mappings of a table agree. Releases must agree too: never change it. */
function lockNames({ shape, values }: RecordKey, { columns, records }: Mapping): string[] {
  const fields = shape.paths.map((path) => path.join('.'));
  return records.formsToLock(fields, values).map((form) => {
    const parts = fields.map((field, at) => {
      const column = columns.get(field);
      return `${column?.name ?? field}=${keyText([lockedValue(column, form[at])], shape.ignoringCase)}`;
    });
    return parts.sort().join();
  });
}

/** A decimal or a day is locked as a number or a Date, since another mapping of the table may load it as one. */
function lockedValue(column: Column | undefined, value: unknown): unknown {
  if (typeof value !== 'string') return value;
  if (column?.type === 'decimal' || column?.type === 'number') return Number(value);
  return column?.type === 'date' || column?.type === 'datetime' ? new Date(timeOf(value)) : value;
}
