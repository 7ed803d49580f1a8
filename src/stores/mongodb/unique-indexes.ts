// The index for a unique key. MongoDB's are partial by a filter, which can say only some of what `among` can.

import { createHash } from 'node:crypto';
import { BSON, type IndexDescription, ObjectId } from 'mongodb';
import { type ColumnType, UnsupportedError, UntranslatableError } from '../../index.js';
import { bindToColumns, type Column, type Condition, type Fields, type KeyShape } from '../index.js';
import { type Layout } from './documents/layout.js';
import { codeOf } from './session/errors.js';
import type { MongoDatabase } from './session/mongo-database.js';
import { allOf, anyOf, operatorsFor } from './translation/filters.js';

const NO_SUCH_COLLECTION = 26;

/** A range from the least value of a type holds every value of it. Unlike `$type`, it lets any query for a value use the index. */
const LEAST: Partial<Record<ColumnType, unknown>> = {
  ...{ text: '', uuid: '', date: '', boolean: false, datetime: new Date(-8.64e15) },
  ...{ integer: -Infinity, bigint: -Infinity, number: -Infinity, decimal: -Infinity },
};

function isPresent(column: Column, layout: Layout): Fields | undefined {
  const least = column.isObjectId ? new ObjectId('0'.repeat(24)) : LEAST[column.type];
  return least === undefined || column.list ? undefined : { [layout.pathOf(column)]: { $gte: least } };
}

const OPPOSITES = { gt: 'lte', gte: 'lt', lt: 'gte', lte: 'gt' } as const;

/** Such a filter has no negation, no pattern and no expression. */
function partialFilter(node: Condition, layout: Layout, wanted = true): Fields | undefined {
  if (node.kind === 'not') return partialFilter(node.operand, layout, !wanted);
  if ('operands' in node) {
    const parts = node.operands.map((operand) => partialFilter(operand, layout, wanted));
    if (!parts.every((part) => part !== undefined)) return undefined;
    return (node.kind === 'and') === wanted ? allOf(parts) : anyOf(parts);
  }
  if (node.kind === 'absent') {
    const present = isPresent(node.column, layout);
    return present && wanted ? { [layout.pathOf(node.column)]: { $eq: null } } : present;
  }
  if (
    node.kind !== 'test' ||
    !('column' in node.term) ||
    node.test.kind === 'search' ||
    node.test.view === 'folded'
  )
    return undefined;
  const { test, term } = node;
  const path = layout.pathOf(term.column);
  const on = (own: typeof test): Fields | undefined => {
    const operators = isPresent(term.column, layout) && operatorsFor(term.column, own);
    return operators && { [path]: operators };
  };
  if (wanted || !on(test)) return on(test);
  if (test.kind === 'in' && test.values.length !== 1) return undefined;
  // What is not a value is absent, or on either side of it.
  const { value = null, operator = 'eq' } = test.kind === 'in' ? { value: test.values[0] } : test;
  const others = operator === 'eq' ? (['lt', 'gt'] as const) : [OPPOSITES[operator]];
  const sides = others.map((side) =>
    value === null
      ? undefined
      : on({ kind: 'compare', path: test.path, view: test.view, operator: side, value }),
  );
  return sides.every((side) => side !== undefined) ? anyOf([{ [path]: { $eq: null } }, ...sides]) : undefined;
}

const columnsOf = ({ paths }: KeyShape, { mapping }: Layout): (Column | undefined)[] =>
  paths.map((path) => mapping.columns.get(path.join('.')));

/** Returns the index that refuses exactly what a key does, or else the reason why there is none. */
function indexFor(shape: KeyShape, layout: Layout): IndexDescription | string {
  const columns = columnsOf(shape, layout);
  if (layout.owner) return 'is of embedded entities, and an index does not compare those inside one document';
  if (
    shape.terms?.some(({ kind }) => kind !== 'field') ||
    !columns.every((column): column is Column => !!column && !!isPresent(column, layout))
  )
    return 'reads JSON or computes a value, which an index cannot';
  if (shape.ignoringCase && columns.some(({ type, isObjectId }) => type === 'text' && !isObjectId))
    return 'ignores case, and no collation does that as rules do';
  const among = shape.among ? partialFilter(bindToColumns(shape.among, layout.mapping), layout) : {};
  if (!among) return 'has a condition in among() that a partial index cannot say';
  const nullable = shape.nullsEqual ? [] : columns.filter((column) => !layout.keyColumns.includes(column));
  const filter = allOf([...nullable.map((column) => isPresent(column, layout) ?? {}), among]);
  const paths = columns.map((column) => layout.pathOf(column));
  const digest = createHash('sha256')
    .update(BSON.EJSON.stringify([paths, filter]))
    .digest('hex')
    .slice(0, 10);
  return {
    name: `uq_${paths.join('_').replace(/\W+/g, '_').slice(0, 48)}_${digest}`,
    key: Object.fromEntries(paths.map((path) => [path, 1])),
    unique: true,
    collation: { locale: 'simple' },
    ...(Object.keys(filter).length > 0 && { partialFilterExpression: filter }),
  };
}

/** The index on `_id` already enforces a key that has all of the primary key, as it is. */
function isPrimary(shape: KeyShape, layout: Layout): boolean {
  const columns = columnsOf(shape, layout);
  return (
    !layout.owner &&
    !shape.ignoringCase &&
    !shape.terms &&
    layout.keyColumns.every((column) => columns.includes(column))
  );
}

export function uniqueIndexes(
  keys: readonly { shape: KeyShape; fields: string }[],
  layout: Layout,
): IndexDescription[] {
  const indexes = keys.flatMap(({ shape, fields }) => {
    const index = isPrimary(shape, layout) ? [] : indexFor(shape, layout);
    if (typeof index !== 'string') return index;
    throw new UntranslatableError(
      `No index of MongoDB's enforces the key on ${fields} exactly: it ${index}. Leave this key to the locks, and give its fields an ordinary index to make the check fast.`,
    );
  });
  return [...new Map(indexes.map((index) => [index.name, index])).values()];
}

/** A standalone server has no transactions, so only an index can keep two saves from storing a duplicate. */
export async function requireIndex(
  database: MongoDatabase,
  layout: Layout,
  shape: KeyShape | undefined,
): Promise<void> {
  if (shape && (isPrimary(shape, layout) || (await isEnforced(database, layout, shape)))) return;
  const rule = shape
    ? `the key on ${shape.paths.map((path) => path.join('.')).join(', ')}`
    : 'a uniqueness rule that is no key';
  const canHaveIndex = shape && typeof indexFor(shape, layout) !== 'string';
  throw new UnsupportedError(
    `A standalone MongoDB server has no transactions, and no index enforces ${rule} of ${layout.mapping.name}, so nothing was saved. ` +
      `${canHaveIndex ? 'Create the indexes that uniqueIndexes() gives, or start' : 'Start'} the server with --replSet, and run rs.initiate(): one member is enough.`,
  );
}

async function isEnforced(database: MongoDatabase, layout: Layout, shape: KeyShape): Promise<boolean> {
  const paths = columnsOf(shape, layout).map((column) => (column ? layout.pathOf(column) : ''));
  // A key that holds only among one owner's items is about one document, which is written only if it is unchanged.
  if (layout.owner) return layout.owner.relation.join.every(([, far]) => paths.includes(layout.pathOf(far)));
  const own = indexFor(shape, layout);
  if (shape.ignoringCase && typeof own === 'string') return false;
  const indexes = await database
    .collection(layout.collection)
    .indexes()
    .catch((error: unknown) => {
      if (codeOf(error) === NO_SUCH_COLLECTION) return [];
      throw error;
    });
  // An index of the user's own counts if it refuses at least what the key does.
  return indexes.some(({ name, key, unique, sparse, partialFilterExpression }) => {
    if (typeof own !== 'string' && name === own.name) return unique;
    const isWhole = !partialFilterExpression && !(sparse && shape.nullsEqual) && !shape.terms;
    return unique && isWhole && Object.keys(key).every((path) => paths.includes(path));
  });
}
