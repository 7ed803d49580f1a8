// Reads the rules of a domain object and of its children, and restates them for the records that a save will get.

import { clashViolation } from '../../entities/clash.js';
import { declaredRule } from '../../entities/declarations.js';
import { type Violation, violationsOf } from '../../rules/evaluation/violations.js';
import { UntranslatableError } from '../../rules/expression/errors.js';
import type { Expression, Path } from '../../rules/expression/expression.js';
import { pathsOf } from '../../rules/expression/fields-read.js';
import { conjunctsOf } from '../../rules/expression/nodes.js';
import { type Fields, isObject } from '../../rules/expression/objects.js';
import { startsWith, toPath } from '../../rules/expression/paths.js';
import { isScalar } from '../../rules/expression/scalars.js';
import { operandsOf } from '../../rules/specification/parts.js';
import { decimalDigits } from '../../rules/specification/value-objects.js';
import { MappingError } from '../errors.js';
import { sameAsLoaded } from '../mapping/column-values.js';
import type { Mapping } from '../mapping/mapping.js';
import { comparingByValue } from '../querying/by-value.js';
import { ignoringErrorsIf } from '../saving/drafts/draft.js';
import { needsStored, onlyRefers } from '../saving/drafts/invariants.js';
import type { Branch, DomainRules } from '../saving/drafts/unique-rules.js';
import { valuesAt } from './agreement.js';
import { agreementsOf, type Mapped } from './domain-reads.js';
import type { FieldNames } from './field-names.js';
import { type FieldPair, Translation } from './translation.js';
import { inDomainTerms } from './violations.js';

/** One object of an aggregate, with its rules and their results at the moment of the call. */
export interface Member {
  readonly entity: Fields;
  readonly mapping: Mapping;
  /** The path of its list in the domain class, and its place in the root, such as `lines.2`. Both are empty for the root. */
  readonly base: Path;
  readonly place: string;
  readonly invariants: readonly { readonly rule: Expression; readonly violations: readonly Violation[] }[];
  readonly uniqueness: readonly Branch[];
  /** The fields that its uniqueness reads. */
  readonly pairs: readonly FieldPair[];
  /** By the name of the row's relation, the children that are saved along with it. */
  readonly children: ReadonlyMap<string, readonly Member[]>;
}

export function memberOf(
  names: FieldNames,
  entity: Fields,
  mapping = names.mapping,
  base: Path = [],
  owners: readonly Fields[] = [],
  place = '',
): Member {
  const declared = declaredRule(entity, 'invariants')?.expression;
  const invariants = (declared ? conjunctsOf(declared) : []).map((rule) => ({
    rule,
    violations: violationsOf(rule, entity),
  }));
  const translation = new Translation(names, entity);
  const uniqueness = ignoringErrorsIf(
    invariants.some(({ violations }) => violations.length > 0),
    () => {
      const own = declaredRule(entity, 'uniqueness');
      return (own ? operandsOf(own, 'or') : []).map(({ expression }) => ({
        rule: translation.rule(expression, base),
        violation: (key: unknown) => inDomainTerms(clashViolation(expression, entity, key), place),
      }));
    },
  );
  const children = new Map<string, Member[]>();
  for (const relation of mapping.relations.values()) {
    if (!(relation.isOwned || relation.storeSaves) || onlyRefers(relation)) continue;
    const path = domainPathOf(names, entity, base, [...names.toRow(base), ...toPath(relation.field)]);
    const held = path ? valuesAt(entity, path).filter(isObject) : [];
    const members = held.flatMap((child, at) => {
      const own = [place || [], ...(path ?? []), relation.kind === 'many' ? at : []].flat().join('.');
      return [...owners, entity].includes(child)
        ? []
        : memberOf(names, child, relation.target, [...base, ...(path ?? [])], [...owners, entity], own);
    });
    if (members.some(hasRules)) children.set(relation.field, members);
  }
  return {
    entity,
    mapping,
    base,
    place,
    invariants,
    uniqueness,
    pairs: [...translation.pairs.values()],
    children,
  };
}

function hasRules({ invariants, uniqueness, children }: Member): boolean {
  return invariants.length + uniqueness.length + children.size > 0;
}

/** Finds the path in an entity that stands for a path of the row. `base` is where that entity is in its root. */
export function domainPathOf(names: FieldNames, entity: unknown, base: Path, row: Path): Path | undefined {
  const renamed = names.entries
    .filter(({ to }) => startsWith(row, to))
    .sort((a, b) => b.to.length - a.to.length);
  const candidates = [
    ...renamed.map(({ written, to }) => [...written, ...row.slice(to.length)]),
    [...base, ...row.slice(names.toRow(base).length)],
  ];
  const found = candidates
    .filter(
      (path) =>
        String(names.toRow(path)) === String(row) &&
        String(names.toRow(path.slice(0, base.length))) === String(names.toRow(base)),
    )
    .map((path) => path.slice(base.length))
    .filter((path) => valuesAt(entity, path).some((value) => value !== undefined));
  // A value object that is spread over a row has the row's path too. The object that holds it is the one that is meant.
  return found.find((path) => !found.some((outer) => outer.length < path.length && startsWith(path, outer)));
}

/** Pairs each member of an aggregate with its record. The mapper must keep the order of a list whose children have rules. */
export function withRecords(member: Member, record: Fields, isLoaded = false): [Member, Fields][] {
  const children = [...member.children].flatMap(([field, members]) => {
    const records = valuesAt(record, toPath(field)).filter(isObject);
    if (records.length === members.length)
      return members.flatMap((child, at) => withRecords(child, records[at] ?? {}, isLoaded));
    if (isLoaded) return [];
    throw new MappingError(
      `toRecord() gave ${records.length} of ${field} for ${members.length} in the entity, so their rules cannot be enforced. Map each child to one record, in the same order.`,
    );
  });
  return [[member, record], ...children];
}

/** Returns the rules that a save must hold a member's record to. It throws if a field of its uniqueness differs there. */
export function rulesFor(mapped: Mapped, member: Member, record: Fields): DomainRules {
  const { names } = mapped;
  const { entity, base, mapping, uniqueness } = member;
  const list = names.toRow(base);
  // A comparison reads from the root, so a child is put where its list would be.
  const nested = list.reduceRight<unknown>((inner, step) => ({ [step]: inner }), record);
  const differing = (pairs: Iterable<FieldPair>, mayLack: boolean): ReturnType<typeof agreementsOf> =>
    agreementsOf(mapped, pairs).filter((field) => {
      const isLeftToStore = needsStored(
        mapping,
        { kind: 'absent', path: field.pair.row.slice(list.length) },
        record,
      );
      return (
        !(isLeftToStore && (mayLack || field.pair.row.length > list.length + 1)) &&
        !field.agrees(valuesAt(entity, field.pair.domain.slice(base.length)), nested)
      );
    });
  const [wrong] = differing(member.pairs, false);
  if (wrong) throw wrong.mismatch();

  const [invariants, violations]: [Expression[], Violation[]] = [[], []];
  for (const part of member.invariants) {
    const translation = new Translation(names, entity);
    const rule =
      mapping.hasColumns || mapping.relations.size > 0 ? translated(translation, part.rule, base) : undefined;
    const isForStore =
      rule && (needsStored(mapping, rule, record) || comparingByValue(rule, mapping) !== rule);
    if (isForStore && differing(translation.pairs.values(), true).length === 0) invariants.push(rule);
    else violations.push(...part.violations.map((violation) => inDomainTerms(violation, member.place)));
  }
  return { uniqueness, invariants, violations };
}

/** An invariant may read what no row has, and the domain object alone is then asked. */
function translated(translation: Translation, rule: Expression, base: Path): Expression | undefined {
  try {
    return translation.rule(rule, base);
  } catch (error) {
    if (error instanceof UntranslatableError) return undefined;
    throw error;
  }
}

/** Returns the violations of an entity as it was loaded again, on fields that the store has changed or filled in. */
export function violationsAsStored(
  names: FieldNames,
  loaded: Member,
  record: Fields,
  row: Fields,
): readonly Violation[] {
  const start = names.toRow(loaded.base).length;
  const hasChanged = (path: Path): boolean => {
    const own = names.toRow([...loaded.base, ...path]).slice(start);
    const [given, stored] = [valuesAt(record, own), valuesAt(row, own)];
    return stored.some(
      (value, at) =>
        (value === null || isScalar(value) || decimalDigits(value) !== undefined) &&
        !sameAsLoaded(value, given[at]),
    );
  };
  const failed = loaded.invariants
    .filter(({ rule }) => pathsOf(rule).some(hasChanged))
    .flatMap(({ violations }) => violations);
  return failed.map((violation) => inDomainTerms(violation, loaded.place));
}
