import { clashViolation, uniqueNodeOf } from '../../../entities/clash.js';
import { declared } from '../../../entities/declarations.js';
import { type KeyShape, sameKey } from '../../../entities/unique.js';
import type { Violation } from '../../../rules/evaluation/violations.js';
import type { Expression, Node, Path, Scalar } from '../../../rules/expression/expression.js';
import { timeOf } from '../../../rules/expression/instants.js';
import { isNever } from '../../../rules/expression/nodes.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { operandFor, scalarKey, scalarType } from '../../../rules/expression/scalars.js';
import { requireSpecification } from '../../../rules/specification/brand.js';
import type { Fingerprints } from '../../../rules/specification/fingerprint.js';
import { operandsOf } from '../../../rules/specification/parts.js';
import type { Mapping } from '../../mapping/mapping.js';
import { spelt } from '../../mapping/records/reading.js';
import type { Column } from '../../mapping/source.js';
import { conform } from '../../querying/canonical-operands.js';
import { toCondition } from '../../querying/condition.js';

/** A key in terms of a record's own fields. */
interface StoredKey {
  readonly shape: KeyShape;
  readonly values: readonly (Scalar | null)[];
}

/** One `or` branch of an entity's uniqueness, ready to be checked. */
export interface UniqueRule {
  /** The rule as the entity declared it. */
  readonly declared: Expression;
  /** Finds the records that clash. */
  readonly where: Expression;
  /** Set when the rule is exactly one key. */
  readonly key: StoredKey | undefined;
  /** The names that a clashing save would also lock, or `undefined` when only the whole table will do. */
  readonly locks: readonly string[] | undefined;
  /** `key` is that of the row that it clashes with. */
  violation(key: unknown): Violation;
}

/** Every branch that the entity and the definition declare. */
export function declaredUniqueness(entity: Fields, mapping: Mapping): Expression[] {
  const { uniqueness } = mapping.definition;
  const own = declared(entity, 'uniqueness');
  const sources = own ? [own] : [];
  const all = uniqueness
    ? [...sources, requireSpecification(uniqueness(entity), `uniqueness() of ${mapping.name}`)]
    : sources;
  const branches = all.flatMap((source) => operandsOf(source, 'or')).map(({ expression }) => expression);
  if (mapping.typed) for (const branch of branches) toCondition(conform(branch, mapping), mapping);
  return branches;
}

/** The rules that something could clash with. */
export function uniqueRules(entity: Fields, mapping: Mapping): UniqueRule[] {
  const rules: UniqueRule[] = [];
  for (const rule of declaredUniqueness(entity, mapping)) {
    const node = uniqueNodeOf(rule);
    if (isNever(node?.rule ?? rule)) continue;
    const key = node && storedKey(node, mapping);
    rules.push({
      declared: rule,
      where: key ? sameKey(key.shape, key.values) : rule,
      key,
      locks: locksOf(rule, mapping),
      violation: (rival) => clashViolation(rule, entity, rival),
    });
  }
  return rules;
}

/** A reference's key is the foreign key. A key that reads further into another table is not one of this table. */
export function storedKey(node: Node<'unique'>, mapping: Mapping): StoredKey | undefined {
  const paths: Path[] = [];
  for (const path of node.paths) {
    const relation = mapping.relations.get(path[0] as string);
    if (!relation) paths.push(path);
    else {
      const part = relation.link.paths[relation.target.key.fields.indexOf(path.slice(1).join('.'))];
      if (!relation.isReference || !part) return undefined;
      paths.push(part);
    }
  }
  const { ignoringCase, nullsEqual, among } = node;
  const values = node.values.map((value, at) => {
    const column = mapping.columns.get((paths[at] as Path).join('.'));
    return spelt(column, value) as Scalar | null;
  });
  return { shape: { paths, ignoringCase, nullsEqual, among }, values };
}

/** Text that is the same for two lists of a key's values exactly when they clash. */
export function tupleText(key: Pick<KeyShape, 'ignoringCase'>, values: readonly unknown[]): string {
  const scalars = values.map((value) => (scalarType(value) ? (value as Scalar) : null));
  return scalars.map((value) => scalarKey(operandFor(key.ignoringCase ? 'folded' : 'value', value))).join();
}

/** Text that is the same for two keys exactly when they differ in their values alone. */
export function shapeText(
  { paths, ignoringCase, nullsEqual, among }: KeyShape,
  fingerprints: Fingerprints,
): string {
  return [paths.join(';'), ignoringCase, nullsEqual, among && fingerprints.of(among)].join();
}

export function tupleIn(key: Pick<KeyShape, 'paths' | 'ignoringCase'>, record: Fields): string {
  const values = key.paths.map((path) => readPath(record, path));
  return tupleText(key, values);
}

function locksOf(rule: Expression, mapping: Mapping): string[] | undefined {
  switch (rule.kind) {
    case 'named':
      return locksOf(rule.rule, mapping);
    case 'unique': {
      if (isNever(rule.rule)) return [];
      const key = storedKey(rule, mapping);
      return (
        key && (mapping.restore ? [BigInt, Number] : [BigInt]).map((whole) => lockName(key, mapping, whole))
      );
    }
    case 'and':
      // Whatever else it asks, a clash has the same value for this key.
      return rule.operands.map((operand) => locksOf(operand, mapping)).find(Boolean);
    case 'or': {
      const branches = rule.operands.map((operand) => locksOf(operand, mapping));
      return branches.every((locks) => locks !== undefined) ? branches.flat() : undefined;
    }
    default:
      return undefined;
  }
}

/** Named by column, in a fixed order, so that every mapping of the table agrees. */
function lockName({ shape, values }: StoredKey, mapping: Mapping, whole: (digits: string) => Scalar): string {
  const parts = shape.paths.map((path, index) => {
    const field = path.join('.');
    const column = mapping.columns.get(field);
    return `${column?.name ?? field}=${tupleText(shape, [lockedValue(column, values[index] ?? null, whole)])}`;
  });
  return parts.sort().join();
}

/**
 * A decimal or a day locks as it does when its column is mapped as a number or a datetime. An ORM's bigint locks both as
 * a bigint and as a number, since a definition of the same table may map it as either.
 */
function lockedValue(
  column: Column | undefined,
  value: Scalar | null,
  whole: (digits: string) => Scalar,
): Scalar | null {
  if (column?.native && column.type === 'bigint' && /^-?\d+$/.test(String(value)))
    return whole(String(value));
  if (typeof value !== 'string') return value;
  if (column?.type === 'decimal' || column?.type === 'number') return Number(value);
  return column?.type === 'date' || column?.type === 'datetime' ? new Date(timeOf(value)) : value;
}
