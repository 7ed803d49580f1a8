import { BSON, type Db } from 'mongodb';
import { RowNotChangedError } from '../../../index.js';
import { DuplicateKeyError, type Fields, isHiddenField } from '../../index.js';
import type { Layout, Layouts } from '../documents/layout.js';
import { codeOf, conflict, needsReplicaSet, tooLarge } from '../session/errors.js';
import type { Edit } from './edits.js';
import { operationsOf } from './operations.js';
import type { MongoDatabase } from '../session/mongo-database.js';
import type { MongoSession } from '../session/mongo-session.js';

const LARGEST_DOCUMENT = 16 * 2 ** 20;
const DUPLICATE_KEY = 11_000;

/** Sends the edits that a session has gathered, with one command for each run of them in one collection. */
export async function sendEdits(database: MongoDatabase, session: MongoSession): Promise<void> {
  const isStandalone = !session.client;
  const runs: { layout: Layout; edits: Edit[] }[] = [];
  for (const edit of session.edits.documents) {
    const last = runs.at(-1);
    if (last?.layout.collection === edit.layout.collection) last.edits.push(edit);
    else runs.push({ layout: edit.layout, edits: [edit] });
  }
  const commands = runs.map(({ layout, edits }) => ({
    layout,
    operations: edits.flatMap((edit) => operationsOf(edit, isStandalone)),
  }));
  if (commands.length === 0) return;
  session.edits.clear();
  const all = commands.flatMap(({ operations }) => operations);
  if (isStandalone && all.length > 1) throw needsReplicaSet('a change to several documents needs');
  if (
    all.some(
      (operation) => BSON.calculateObjectSize(Object.values(operation)[0] as Fields) > LARGEST_DOCUMENT,
    )
  )
    throw tooLarge();
  for (const { layout, operations } of commands) {
    session.writes++;
    const collection = database.collection(layout.collection);
    const result = await database.send(
      (options) =>
        collection.bulkWrite(operations, {
          ...(isStandalone && database.writeConcern),
          ...options,
          ignoreUndefined: true,
        }),
      (error) =>
        codeOf(error) === DUPLICATE_KEY
          ? new DuplicateKeyError(() => refusedFields(database, layout, error), { cause: error })
          : error,
    );
    if (result.insertedCount + result.matchedCount + result.deletedCount === operations.length) continue;
    throw isStandalone ? conflict() : noOwner(layout);
  }
}

export function noOwner({ mapping }: Layout): RowNotChangedError {
  return new RowNotChangedError(
    `An embedded entity names an owner in ${mapping.name} that is not stored, so there is no document to keep it in. Save the owner first.`,
  );
}

/** A bulk write's error names its index only in its message. The name comes before the value, which could be any text. */
async function refusedFields(
  { db, layouts }: { db: Db; layouts: Layouts },
  layout: Layout,
  error: unknown,
): Promise<string[]> {
  const text = (error as Error).message.split(' index: ').slice(1).join(' index: ');
  const indexes = await db
    .collection(layout.collection)
    .indexes({ readPreference: 'primary' })
    .catch(() => []);
  const [index] = indexes.filter(({ name }) => text.startsWith(`${String(name)} `));
  const fieldsAt = (own: Layout, path: string, prefix: string): string[] => {
    const columns = own.columns.filter((column) => `${own.pathFromTop(column)}.`.startsWith(`${path}.`));
    if (columns.length === 0)
      return own.embedded.flatMap(({ target, field }) =>
        fieldsAt(layouts.of(target), path, `${prefix}${field}.`),
      );
    return columns.map(({ field }) => {
      const reference = [...own.mapping.relations.values()].find(
        ({ isReference, foreignKey }) => isReference && foreignKey.has(field),
      );
      const part = reference?.joinKeys[1].fields[reference.foreignKey.fields.indexOf(field)];
      return prefix + (reference && isHiddenField(field) ? `${reference.field}.${String(part)}` : field);
    });
  };
  return Object.keys(index?.key ?? { _id: 1 }).flatMap((path) => {
    const fields = fieldsAt(layout, path, '');
    return fields.length > 0 ? fields : [path];
  });
}
