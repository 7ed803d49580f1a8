import { isCollection } from '../../rules/expression/lists.js';
import { numberText } from '../../rules/expression/numbers.js';
import { type Fields, isObject } from '../../rules/expression/objects.js';
import { printPath } from '../../rules/expression/print.js';
import { isScalar, scalarKey } from '../../rules/expression/scalars.js';
import { MappingError } from '../errors.js';
import { relatedTo } from '../querying/relations.js';
import type { Table } from '../table.js';
import { readNamed } from './agreement.js';
import type { FieldNames } from './field-names.js';

/**
 * A repository ignores a list that it neither owns nor cascades to. An aggregate would then lose its children's changes in
 * silence, so this refuses a save in which such a list differs from the stored one.
 */
export async function requireListsStored(
  table: Table,
  records: readonly Fields[],
  saved: readonly Fields[],
): Promise<void> {
  for (const relation of table.mapping.relations.values()) {
    const { field, kind, isOwned, storeSaves, linkTable, target } = relation;
    if (kind !== 'many' || storeSaves || linkTable) continue;
    const given = records.map((record) => record[field]);
    const listed = [...given.keys()].filter((at) => Array.isArray(given[at]));
    if (listed.length === 0) continue;
    const itemsOf = (list: unknown): Fields[] => [list ?? []].flat().filter(isObject);
    if (isOwned) {
      const children = given.flatMap(itemsOf);
      await requireListsStored(table.tableOf(target), children, children);
      continue;
    }
    const stored = await relatedTo(
      table,
      listed.map((at) => saved[at] ?? {}),
      relation,
      new Map(),
    );
    const isStoredAs = (item: Fields, row: Fields): boolean =>
      Object.entries(item).every(
        ([name, value]) =>
          !(isScalar(value) || value === null) || !(name in row) || textOf(value) === textOf(row[name]),
      );
    const areSame = (items: Fields[], rows: Fields[]): boolean =>
      items.length === rows.length && items.every((item) => rows.some((row) => isStoredAs(item, row)));
    if (!listed.every((at, index) => areSame(itemsOf(given[at]), itemsOf(stored[index]))))
      throw new MappingError(
        `toRecord() gave other ${field} than are stored, but the repository of ${table.mapping.name} does not save that list, so nothing was saved. ` +
          `Let it own the list, as with owned: ['${field}'] in Prisma and Drizzle, or leave the list out of the record.`,
      );
  }
}

/** A list that `fields` names is part of the aggregate. If the record leaves it out, it must be as long as the stored one. */
export function requireListsMapped(names: FieldNames, entity: unknown, record: Fields, row: Fields): void {
  for (const { written, to } of names.entries) {
    const relation = names.mapping.relations.get(to.join('.'));
    if (relation?.kind !== 'many' || !(relation.isOwned || relation.storeSaves)) continue;
    const [stored, list] = [row[relation.field], written.reduce(readNamed, entity)];
    if (record[relation.field] !== undefined || !Array.isArray(stored) || !isCollection(list)) continue;
    if (Array.from(list).length !== stored.length)
      throw new MappingError(
        `The entity's ${printPath(written)} has changed, but toRecord() gave no ${relation.field}, so nothing was saved. Put that list in the record.`,
      );
  }
}

function textOf(value: unknown): string {
  return numberText(value) ?? scalarKey(isScalar(value) ? value : null);
}
