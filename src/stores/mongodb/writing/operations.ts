// Turns the edit of a document into the driver's operations. Each names only what has changed.

import type { AnyBulkWriteOperation } from 'mongodb';
import type { Fields } from '../../index.js';
import { valueAt } from '../documents/layout.js';
import type { Changes } from '../documents/rows.js';
import { type Expr, literal } from '../translation/expressions.js';
import { type Edit, newItemsOf } from './edits.js';

export type Operation = AnyBulkWriteOperation<Fields>;

/** With `ifUnchanged`, an update or removal matches only a document whose declared fields are still as they were read. */
export function operationsOf(edit: Edit, ifUnchanged: boolean): Operation[] {
  const { layout, storedId, inserted, isRemoved, changes, lists } = edit;
  const insert = inserted ? [{ insertOne: { document: edit.appliedTo(inserted) } }] : [];
  if (inserted && !isRemoved) return insert;
  const ids = layout.formsOf(storedId);
  const filter: Fields = {
    _id: ids.length > 1 ? { $in: ids } : { $eq: storedId },
    ...(ifUnchanged && asRead(edit)),
  };
  if (isRemoved) return [{ deleteOne: { filter } }, ...insert];
  // Operators cannot set a field inside null, nor add to a list and remove from it at once. A pipeline can.
  if (lists.size > 0 || [...changes.keys()].some((path) => path.includes('.')))
    return [{ updateOne: { filter, update: [{ $replaceWith: edited('$$ROOT', edit, 0) }] } }];
  const fieldsWhere = (isSet: boolean): Fields =>
    Object.fromEntries(
      [...changes].flatMap(([path, value]) => ((value !== undefined) === isSet ? [[path, value ?? '']] : [])),
    );
  return [
    {
      updateOne: {
        filter,
        update: { $set: fieldsWhere(true), $unset: fieldsWhere(false) as Record<string, ''> },
      },
    },
  ];
}

/** JSON is left out, since JavaScript may have put its keys in another order, and the server would take that for a change. */
function asRead({ layout, stored }: Edit): Fields {
  const columns = layout.columns.filter(
    (column) => column.type !== 'json' && !layout.keyColumns.includes(column),
  );
  const paths = [...columns.map(({ name }) => name), ...layout.embedded.map(({ field }) => field)];
  return stored
    ? Object.fromEntries(paths.map((path) => [path, { $eq: valueAt(stored, path.split('.')) ?? null }]))
    : {};
}

/** Returns the expression of a document after its edit. It keeps every field that the edit does not name. */
function edited(document: string, { changes, lists }: Edit, depth: number): Expr {
  const item = `item${depth}`;
  const ownLists = Array.from(lists, ([field, edits]) => {
    const isOneOf = (some: readonly Edit[]): Expr => ({
      $in: [`$$${item}._id`, literal(some.flatMap(({ layout, storedId }) => layout.formsOf(storedId)))],
    });
    const removed = [...edits.values()].filter(({ isRemoved }) => isRemoved);
    const changed = [...edits.values()].filter(({ isRemoved, inserted }) => !isRemoved && !inserted);
    let list: Expr = { $ifNull: [`${document}.${field}`, []] };
    if (removed.length > 0) list = { $filter: { input: list, as: item, cond: { $not: [isOneOf(removed)] } } };
    const branches = changed.map((own) => ({
      case: isOneOf([own]),
      then: edited(`$$${item}`, own, depth + 1),
    }));
    if (changed.length > 0)
      list = { $map: { input: list, as: item, in: { $switch: { branches, default: `$$${item}` } } } };
    return [field, { $concatArrays: [list, literal(newItemsOf(edits))] }] as const;
  });
  return withChangesIn(document, changes, Object.fromEntries(ownLists));
}

function withChangesIn(document: string, changes: Changes, set: Fields = {}): Expr {
  const removed: string[] = [];
  const inner = new Map<string, Changes>();
  for (const [path, value] of changes) {
    const [field = '', ...rest] = path.split('.');
    if (rest.length > 0)
      inner.set(field, (inner.get(field) ?? new Map<string, unknown>()).set(rest.join('.'), value));
    else if (value === undefined) removed.push(field);
    else set[field] = literal(value);
  }
  for (const [field, own] of inner) set[field] = withChangesIn(`${document}.${field}`, own);
  const merged = { $mergeObjects: [document, set] };
  if (removed.length === 0) return merged;
  const isKept = { $not: [{ $in: ['$$this.k', literal(removed)] }] };
  return { $arrayToObject: { $filter: { input: { $objectToArray: merged }, cond: isKept } } };
}
