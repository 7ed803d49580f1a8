// A save writes only the fields that differ from the stored row. With no version, an old copy thus undoes later changes.

import type { Expression } from '../../../rules/expression/expression.js';
import type { RowChange, TableInfo } from '../../../stores/contract.js';
import { MappingError, unloadable } from '../../errors.js';
import { sameAsLoaded, UNLOADABLE } from '../../mapping/column-values.js';
import type { EntityRecord, Row } from '../../mapping/forms.js';
import { isHiddenField } from '../../mapping/key.js';
import { columnOf, type Mapping } from '../../mapping/mapping.js';
import { disagreement } from '../../mapping/records/reading.js';
import type { Table } from '../../table.js';
import type { Draft } from '../drafts/draft.js';
import { missingKeyParts } from '../drafts/keys.js';
import { loadDiffering, mayHaveRules, mayRead, revise, type Revision } from '../drafts/revision.js';
import { type Owners, withPendingJudged } from './pending-rules.js';
import { mergeReference, storedTargets, type StoredTargets } from './references.js';

/** A draft, and the stored row that has its key. */
export interface Match {
  readonly draft: Draft;
  /** The position of its root among the entities of the call. `saveAll` behaves as if it saved them in that order. */
  readonly rootIndex: number;
  readonly owner: PlannedRow | undefined;
  readonly stored: Row | undefined;
  /** It is true if the key belongs to a row that may not be replaced: any row in `add`, or the child of another owner. */
  readonly isKeyTaken: boolean;
}

/** A row to insert, or to update if it has `stored`. Its `draft` is the entity as it will be stored, as far as is known. */
export interface PlannedRow extends Match, Pick<RowChange, 'entity' | 'unmapped'> {
  /** It starts as the draft's record, and gets its new key and version once the plan has been checked. */
  record: EntityRecord;
  claims?: RowChange['claims'];
  /** The draft as the caller gave it. */
  readonly given: Draft;
  /** The fields that an update writes. If there are none, the row is left alone. */
  readonly changed: string[];
  /** The fields that an insert leaves to the table's defaults. */
  readonly omitted: readonly string[];
  /** The computed fields to which the caller gave a value, which is not written. */
  readonly overridden: readonly string[];
}

export async function planRows(
  table: Table,
  matches: Match[],
  info: TableInfo,
  owners?: Owners,
): Promise<PlannedRow[]> {
  const { mapping, records, related } = table;
  const targets = related.some(([{ isReference }]) => isReference)
    ? await storedTargets(table, matches)
    : undefined;
  const merged = matches.map((match) => mergeWithStored(table, match, info, targets));
  const toRevise = merged.filter(
    ({ draft, record, differing }) => differing.size > 0 && mayHaveRules(table, draft, record),
  );
  if (toRevise.length > 0) await loadDiffering(table, toRevise);
  for (const revision of toRevise) revision.draft = revise(table, revision.draft, revision);
  if (merged.some(({ draft }) => draft.pending)) {
    const judged = await withPendingJudged(
      table,
      merged.map(({ draft, record }) => ({ ...draft, record })),
      owners,
    );
    merged.forEach((each, at) => (each.draft = judged[at] ?? each.draft));
  }
  const hasDefault = (field: string): boolean =>
    (info.notNullWithDefault.has(field) || isGenerated(mapping, field)) && field !== mapping.version;
  return merged.map(({ match: { draft: given, rootIndex, owner, stored, isKeyTaken }, draft, record }) => {
    const isOverridden = (field: string): boolean => {
      const value = records.valueIn(given.record, field);
      return value !== null && !sameAsLoaded(value, records.valueIn(record, field));
    };
    return {
      draft: draft.record === record ? draft : { ...draft, record },
      given,
      record,
      entity: draft.entity,
      unmapped: given.unmapped,
      rootIndex,
      owner,
      stored,
      isKeyTaken,
      changed: stored
        ? [...changedFields(table, record, stored, info), ...relationsLeftToStore(table, draft)]
        : [],
      omitted: stored ? [] : [...info.computed, ...draft.omitted.filter(hasDefault)],
      overridden: info.computed.filter(isOverridden),
    };
  });
}

/** A store that saves a relation itself also finds out what has changed in it, so each one that is given counts. */
function relationsLeftToStore({ related }: Table, { unmapped }: Draft): string[] {
  return related
    .filter(([{ storeSaves, isReference }]) => storeSaves === 'targets' || (storeSaves && !isReference))
    .map(([{ field }]) => field)
    .filter((field) => unmapped[field] !== undefined);
}

function changedFields(table: Table, record: EntityRecord, stored: Row, info: TableInfo): string[] {
  const { mapping, records, store } = table;
  if (!mapping.hasColumns || !store.capabilities.updatesFields) return Object.keys(record);
  const isChanged = (field: string): boolean =>
    !sameAsLoaded(records.valueIn(record, field), records.valueIn(stored, field));
  return [...mapping.columns.keys()].filter(
    (field) => isChanged(field) && !mapping.key.has(field) && !info.computed.includes(field),
  );
}

/** Replaces each value of a record that will not be written with the value that the stored row keeps. */
function mergeWithStored(
  table: Table,
  match: Match,
  info: TableInfo,
  targets: StoredTargets | undefined,
): Revision & { match: Match; draft: Draft } {
  const { mapping, records } = table;
  const { draft, stored } = match;
  const { returnsStoredRows } = table.store.capabilities;
  const storedValue = (field: string): unknown => (stored ? records.valueIn(stored, field) : null);
  const values = new Map<string, unknown>();
  const differing = new Set<string>();
  let { violations } = draft;
  if (draft.key === null && mapping.key.singleField === undefined)
    violations = [...violations, ...missingKeyParts(mapping, draft.record)];

  // A value that is invalid, or not canonical, is no change if the row already has it.
  for (const { violation, field, given } of draft.invalidValues) {
    if (!info.computed.includes(field) && !sameAsLoaded(given, storedValue(field))) continue;
    violations = violations.filter((other) => other !== violation);
    values.set(field, storedValue(field));
    differing.add(field);
  }
  for (const { field, given } of draft.normalized) {
    if (sameAsLoaded(given, storedValue(field))) values.set(field, storedValue(field));
    else differing.add(field);
  }
  if (stored && table.keyOf(stored) !== draft.key && returnsStoredRows)
    throw new MappingError(
      `The row's ${String(mapping.key)} in ${mapping.name} is not stored in its canonical form, so a save could not find it again. ` +
        'Convert the column, as to small letters, or map it as plain text.',
    );
  for (const field of info.computed) values.set(field, storedValue(field));
  // `undefined` clears a field, unless its column cannot be null or the database supplies its value.
  for (const field of stored ? draft.omitted : [])
    if ((info.notNull.has(field) || isGenerated(mapping, field)) && field !== mapping.version)
      values.set(field, storedValue(field));
  for (const field of (stored && draft.domain?.unknownFields) ?? [])
    if (field !== mapping.version) values.set(field, storedValue(field));

  for (const reference of draft.references)
    if (!mergeReference(table, reference, stored, targets, values, differing))
      violations = [...violations, disagreement(reference.relation)];
  // A list that the entity leaves undefined keeps its stored rows, so an invariant that reads it must see those.
  for (const [{ field, isReference }] of stored ? table.related : []) {
    const isRead = (part: Expression): boolean => mayRead(table, part, new Set([field]));
    if (!isReference && draft.unmapped[field] === undefined && draft.invariants.some(isRead))
      differing.add(field);
  }

  for (const [field, value] of values) {
    if (value === UNLOADABLE) throw unloadable(mapping.name, columnOf(mapping, field));
    if (sameAsLoaded(value, records.valueIn(draft.record, field))) values.delete(field);
    else if (!isHiddenField(field)) differing.add(field);
  }
  const record = values.size > 0 ? records.withStoredValues(draft.record, values) : draft.record;
  // The class of the stored row may have rules that the given entity lacks. Marking the key has the entity rebuilt.
  const withClass =
    stored && returnsStoredRows ? records.withClassOfStored(record, draft.entity, stored) : undefined;
  if (withClass) differing.add(String(mapping.key));
  const own = violations === draft.violations ? draft : { ...draft, violations };
  const like = withClass && stored;
  return { match, draft: own, record: withClass ?? record, differing, relations: {}, like };
}

function isGenerated({ columns }: Mapping, field: string): boolean {
  return Boolean(columns.get(field)?.generated);
}
