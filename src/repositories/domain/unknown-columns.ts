// A save clears a field that an entity lacks. But a mapper may not know every column of its row, and those must stay as stored.

import { InvalidSpecificationError } from '../../rules/expression/errors.js';
import type { Path } from '../../rules/expression/expression.js';
import { type Fields, isObject } from '../../rules/expression/objects.js';
import { isAbsent, readPath, toPath } from '../../rules/expression/paths.js';
import { isScalar } from '../../rules/expression/scalars.js';
import { fromExpression } from '../../rules/specification/specification.js';
import type { Mapping, Relation } from '../mapping/mapping.js';
import type { Column } from '../mapping/table-shape.js';
import type { Mapped } from './domain-reads.js';

/** A foreign key may be given in its own field or through its reference. */
function pathsTo(mapping: Mapping, { field, path }: Column): Path[] {
  const references = [...mapping.relations.values()].filter(
    ({ isReference, foreignKey }) => isReference && foreignKey.has(field),
  );
  return [path, ...references.map((relation) => toPath(relation.field))];
}

function hasProperty(holder: unknown, [step, ...rest]: Path): boolean {
  if (step === undefined || !isObject(holder)) return true;
  return step in holder && hasProperty(holder[step], rest);
}

function columnsLeftOut(mapping: Mapping, record: Fields, ownerKey?: Relation['foreignKey']): Column[] {
  return [...mapping.columns.values()].filter(
    (column) =>
      !(column.generated || mapping.key.has(column.field) || ownerKey?.has(column.field)) &&
      !pathsTo(mapping, column).some((path) => hasProperty(record, path)),
  );
}

function childrenOf(record: Fields | undefined, { field }: Relation): Fields[] {
  return [record?.[field] ?? []].flat().filter(isObject);
}

function ownedBy(mapping: Mapping): Relation[] {
  return [...mapping.relations.values()].filter(({ isOwned }) => isOwned);
}

function leavesOut(mapping: Mapping, record: Fields, owner?: Relation): boolean {
  return (
    columnsLeftOut(mapping, record, owner?.foreignKey).length > 0 ||
    ownedBy(mapping).some((relation) =>
      childrenOf(record, relation).some((child) => leavesOut(relation.target, child, relation)),
    )
  );
}

/**
 * Returns, for each record and child, the fields that must stay as stored. A field that the record leaves out is cleared only
 * if the mapper gives it for the stored row, since the caller has then taken the value away.
 */
export async function unknownColumns(
  { unscoped, names, mapper }: Mapped,
  records: readonly Fields[],
): Promise<Map<Fields, Set<string>>> {
  const { key } = names.mapping;
  const kept = new Map<Fields, Set<string>>();
  const partial = records.filter((record) => isScalar(key.idIn(record)) && leavesOut(names.mapping, record));
  const compare = (
    mapping: Mapping,
    record: Fields,
    row?: Fields,
    again?: Fields,
    owner?: Relation,
  ): void => {
    const isTakenAway = (path: Path): boolean =>
      !isAbsent(readPath(row, path)) && !isAbsent(readPath(again, path));
    const stay = columnsLeftOut(mapping, record, owner?.foreignKey).filter(
      (column) => !pathsTo(mapping, column).some(isTakenAway),
    );
    kept.set(record, new Set(stay.map(({ field }) => field)));
    for (const relation of ownedBy(mapping)) {
      const { target } = relation;
      const [rows, others] = [row, again].map(
        (holder) =>
          new Map(childrenOf(holder, relation).map((child) => [String(target.key.idIn(child)), child])),
      );
      for (const child of childrenOf(record, relation)) {
        const id = String(target.key.idIn(child));
        compare(target, child, rows?.get(id), others?.get(id), relation);
      }
    }
  };
  const rows = new Map<string, Fields>();
  for (const ids of key.batches(partial.map((record) => key.idIn(record)))) {
    // A key of the wrong type is for the save to report, as a violation.
    const found = await unscoped.find(fromExpression(key.matchingAny(ids))).catch((error: unknown) => {
      if (error instanceof InvalidSpecificationError) return [];
      throw error;
    });
    for (const row of found) rows.set(String(key.idIn(row)), row);
  }
  for (const record of partial) {
    const row = rows.get(String(key.idIn(record)));
    const there = async (): Promise<Fields[]> =>
      row ? mapper.map('toRecord', await mapper.map('toDomain', [row])) : [];
    // A save may be the repair of a row that the mapper refuses.
    const [again] = await there().catch(() => []);
    compare(names.mapping, record, row, again);
  }
  return kept;
}
