import { requiredParts } from '../../../entities/clash.js';
import { ignoresCaseAt, type KeyShape, type KeyValues } from '../../../entities/key-nodes.js';
import { argumentsOf, hasValue, pathsIn, unfolded } from '../../../entities/key-terms.js';
import { valueReader } from '../../../rules/evaluation/interpret.js';
import type { Expression, Node, Term } from '../../../rules/expression/expression.js';
import { junction, negation } from '../../../rules/expression/nodes.js';
import { numberText } from '../../../rules/expression/numbers.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { callTerm, computedNode, fieldTerm, isNumeric } from '../../../rules/expression/terms.js';
import type { Fingerprints } from '../../../rules/specification/fingerprint.js';
import { keyText } from '../../mapping/key.js';
import type { Mapping } from '../../mapping/mapping.js';
import { relationAt } from '../../mapping/table-shape.js';
import { termAsQueried } from '../../querying/by-value.js';

/** A unique key, with its paths restated as the fields of a record, and one entity's values for it. */
export interface RecordKey {
  readonly shape: KeyShape;
  readonly values: KeyValues;
}

/** Restates `customer.id` as the foreign key. It returns `undefined` for a key that reads further into another table. */
export function toRecordKey(node: Node<'unique'>, mapping: Mapping): RecordKey | undefined {
  const { records } = mapping;
  const own = node.terms?.map((term) =>
    unfolded(term).kind === 'field' ? term : termAsQueried(term, mapping),
  );
  const isComputed = (at: number): boolean => own !== undefined && own[at]?.kind !== 'field';
  const paths = node.paths.map((path, index) => {
    if (own && isComputed(index))
      return pathsIn(own[index] as Term).some((each) => relationAt(mapping, each)[0]) ? undefined : path;
    const [relation, steps] = relationAt(mapping, path);
    if (!relation) return path;
    const at = relation.joinKeys[1].fields.indexOf(path.slice(steps).join('.'));
    return relation.isReference ? relation.foreignKey.paths[at] : undefined;
  });
  if (!paths.every((path) => path !== undefined)) return undefined;
  const { ignoringCase, nullsEqual, among } = node;
  const values = paths.map((path, at) => {
    if (isNumeric(own?.[at])) return numberText(node.values[at]) ?? null;
    return isOfColumn(own?.[at]) ? records.canonicalValue(path.join('.'), node.values[at]) : node.values[at];
  }) as KeyValues;
  const terms = own && { terms: own.map((term, at) => (isComputed(at) ? term : fieldTerm(paths[at] ?? []))) };
  return { shape: { paths, ignoringCase, nullsEqual, among, ...terms }, values };
}

/** Tells whether a part's value is one that its first field could have. */
function isOfColumn(term: Term | undefined): boolean {
  const [inner] = argumentsOf(term, 'ignoringCase') ?? argumentsOf(term, 'orElse') ?? [];
  return inner ? isOfColumn(inner) : term === undefined || term.kind === 'field';
}

/** Returns text that is the same for two keys exactly when they differ in nothing but their values. */
export function shapeText(
  { paths, ignoringCase, nullsEqual, among, terms }: KeyShape,
  fingerprints: Fingerprints,
): string {
  return [
    paths.join(';'),
    ignoringCase,
    nullsEqual,
    among && fingerprints.of(among),
    terms && fingerprints.of(computedNode(terms)),
  ].join();
}

/** Returns text that is the same for two lists of a key's values exactly when they clash. */
export function textOfKey(shape: KeyShape, values: readonly unknown[]): string {
  if (!shape.terms) return keyText(values, shape.ignoringCase);
  return values.map((value, at) => keyText([value], ignoresCaseAt(shape, at))).join();
}

export function keyTextIn(shape: KeyShape, record: Fields): string {
  const values =
    shape.terms?.map((term) => valueReader(unfolded(term))(record)) ??
    shape.paths.map((path) => readPath(record, path));
  return textOfKey(shape, values);
}

/** Returns the keys of a rule that is one key, or several that are joined with `and` and with nothing else. */
export function keysOf(rule: Expression): Node<'unique'>[] | undefined {
  if (rule.kind === 'unique') return [rule];
  const parts = requiredParts(rule).filter(({ kind }) => kind !== 'and' && kind !== 'named');
  return parts.length > 0 && parts.every((part) => part.kind === 'unique') ? parts : undefined;
}

/** As `toRecordKey`, for keys that must all hold. */
export function toJoinedKey(nodes: readonly Node<'unique'>[], mapping: Mapping): RecordKey | undefined {
  const keys = nodes.map((node) => toRecordKey(node, mapping));
  if (keys.length === 1) return keys[0];
  if (!keys.every((key) => key !== undefined)) return undefined;
  return { shape: joinedShape(keys.map(({ shape }) => shape)), values: keys.flatMap(({ values }) => values) };
}

function joinedShape(shapes: readonly KeyShape[]): KeyShape {
  const nullsEqual = shapes.some((shape) => shape.nullsEqual);
  const termsOf = ({ paths, terms, ignoringCase }: KeyShape): Term[] =>
    (terms ?? paths.map((path) => fieldTerm(path))).map((term) =>
      ignoringCase ? callTerm('ignoringCase', unfolded(term)) : term,
    );
  // A key whose nulls are not equal frees each row that has one.
  const present = shapes
    .filter((shape) => nullsEqual && !shape.nullsEqual)
    .flatMap(termsOf)
    .map((term) => negation(hasValue(unfolded(term), 'value', null)));
  const scopes = [...shapes.flatMap(({ among }) => among ?? []), ...present];
  return {
    paths: shapes.flatMap(({ paths }) => paths),
    terms: shapes.flatMap(termsOf),
    ignoringCase: false,
    nullsEqual,
    among: scopes.length > 0 ? junction('and', scopes) : undefined,
  };
}
