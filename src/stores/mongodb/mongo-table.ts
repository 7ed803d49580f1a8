import {
  type ClashQuery,
  type EntityRecord,
  type Fields,
  keyText,
  type LockNames,
  type Mapping,
  type NewRow,
  type Row,
  type RowLock,
  type RowUpdate,
  type TableChanges,
  type Where,
  type WrittenRows,
} from '../index.js';
import { OWNER } from './documents/layout.js';
import { documentOf, withChanges } from './documents/rows.js';
import { MongoReader, READING } from './mongo-reader.js';
import { takeLocks, wantLocks } from './session/locks.js';
import type { MongoSession } from './session/mongo-session.js';
import { literal } from './translation/expressions.js';
import { itemsWithIds } from './translation/sources.js';
import { stagesOf } from './translation/translator.js';
import { requireIndex } from './unique-indexes.js';
import { withNewKeys } from './writing/new-keys.js';
import { RowEdits } from './writing/row-edits.js';
import { requireDistinct, requireOnePlace } from './writing/shared-keys.js';
import { sendEdits } from './writing/send.js';

/** How many documents one command removes by their keys. */
const MOST_IDS = 10_000;

/** One table of a `MongoStore`. Its writes only gather edits, which are sent together at the end of the save. */
export class MongoTable extends MongoReader {
  get #session(): MongoSession {
    return this.database.session as MongoSession;
  }

  get #edits(): RowEdits {
    return new RowEdits(this.database, this.#session.edits, this.layout);
  }

  transaction<R>(work: () => Promise<R>): Promise<R> {
    const { database } = this;
    return database.runWrite(async () => {
      const result = await work();
      await takeLocks(database, this.#session);
      return result;
    });
  }

  override lock(names: LockNames): Promise<void> {
    wantLocks(this.database, this.mapping.name, names);
    return Promise.resolve();
  }

  #lockKeys(records: readonly Fields[]): Promise<void> {
    return this.lock(records.map((record) => `_id=${keyText(this.mapping.key.valuesIn(record), false)}`));
  }

  /** Two saves of one document conflict by themselves. They need a lock only if they may change other documents alone. */
  override async findForWrite(where: Where, lock: RowLock): Promise<Row[]> {
    const { documents } = await this.documents({ where, orderBy: [] });
    const rows = Array.from(documents, (document) => this.format.toRowForWrite(document));
    const { layout, mapping } = this;
    requireDistinct(layout, documents);
    // The children of these rows are found by the rows' keys, which no other row may have.
    const hasChildren = [...mapping.relations.values()].some(
      ({ isOwned, linkTable }) => isOwned || linkTable,
    );
    if (layout.owner && hasChildren && lock !== 'none' && rows.length > 0) {
      const same = itemsWithIds(
        layout,
        documents.map(({ _id }) => _id),
      );
      requireDistinct(layout, await this.aggregate([...same, { $project: { _id: 1 } }]));
    }
    if (lock !== 'none' && rows.length > 0 && ownsOtherDocuments(this.mapping)) await this.#lockKeys(rows);
    return rows;
  }

  override async findClashes(query: ClashQuery): Promise<Row[]> {
    const { session } = this.database;
    requireOnePlace(this.database.layouts, this.layout, query);
    if (session && !session.client) await requireIndex(this.database, this.layout, query.lookup?.key);
    return Array.from((await this.documents(query)).documents, (document) =>
      this.format.toRowForWrite(document),
    );
  }

  override async write(changes: readonly TableChanges[]): Promise<WrittenRows> {
    const session = this.#session;
    const { edits, client, refusal } = session;
    if (refusal) throw refusal;
    edits.isOrdered = changes.some(({ removesLast }) => removesLast);
    const { generation } = edits;
    session.givenKeys = changes.flatMap(({ table, rows }) => {
      const { place } = this.database.layouts.of(table.mapping);
      return rows.map(({ record }) => ({ place, values: table.mapping.key.valuesIn(record) }));
    });
    const written = await super.write(changes);
    // The rows get their documents as they will be, from which their embedded lists are then loaded.
    for (const { table, rows } of changes) {
      const layout = this.database.layouts.of(table.mapping);
      for (const change of layout.embedded.length > 0 || !client ? rows : []) {
        const [row, stored] = [written(change), change.stored && documentOf.get(change.stored)];
        const edit = edits.find(layout, table.mapping.key.idIn(row));
        const start = edit?.inserted ?? stored;
        if (edit) edit.stored = stored;
        if (edits.generation !== generation) documentOf.delete(row);
        else if (edit && start) documentOf.set(row, edit.appliedTo(start));
      }
    }
    edits.isComplete = true;
    await this.#sendEdits();
    return written;
  }

  async insert(rows: readonly NewRow[], omitted: readonly string[]): Promise<Row[]> {
    const { layout, format, database } = this;
    const given = rows.map((row) => this.withGeneratedValues(row, omitted));
    // The index on `_id` sees neither an embedded key, nor one on another shard.
    if (layout.keyColumns.length > 0 && (layout.owner || database.topology === 'sharded'))
      await this.#lockKeys(given.filter((record) => this.mapping.key.idIn(record) !== null));
    const written: Row[] = [];
    for (const record of await withNewKeys(database, layout, given)) {
      const edit = await this.#edits.of(record);
      edit.inserted = format.toDocument(record);
      written.push(this.#toWritten(edit.inserted, record));
    }
    return written;
  }

  async update(rows: readonly RowUpdate[], fields: readonly string[]): Promise<Row[]> {
    const { layout, format } = this;
    const columns = layout.columns.filter(({ field }) => fields.includes(field));
    const written: Row[] = [];
    for (const { record, stored } of rows) {
      const edit = await this.#edits.moved(stored, record);
      const changes = format.changesOf(record, columns);
      for (const [path, value] of changes) edit.changes.set(path, value);
      written.push(this.#toWritten(withChanges(documentOf.get(stored) ?? {}, changes), record));
    }
    return written;
  }

  #toWritten(document: Fields, record: EntityRecord): Row {
    return this.format.toRow(
      this.layout.owner ? { ...document, [OWNER]: this.#edits.ownerIdIn(record, document) } : document,
    );
  }

  /** Embedded rows go with their document, so only those that own other documents are removed one table at a time. */
  override async remove(where: Where, expected = 0): Promise<number> {
    const isWhole = !ownsOtherDocuments(this.mapping) && (!this.table.scope || this.table.isScoped);
    const count = await (isWhole ? this.delete(where, expected) : super.remove(where, expected));
    await this.#sendEdits();
    return count;
  }

  async delete(where: Where, expected = 0): Promise<number> {
    const { layout, database } = this;
    const session = this.#session;
    if (layout.owner || !session.client) {
      const { documents } = await this.documents({ where, orderBy: [], limit: layout.owner ? undefined : 2 });
      if (expected > 0) requireDistinct(layout, documents);
      for (const document of documents) await this.#edits.remove(document);
      return documents.length;
    }
    await this.beforeRead();
    const match = this.match(where);
    const filters = match.row.needs.lookups.length === 0 ? [match.early] : await this.#byIds(stagesOf(match));
    const collection = database.collection(layout.collection);
    let count = 0;
    for (const filter of filters)
      count += (
        await database.send((options) =>
          collection.deleteMany(filter, { ...options, collation: READING.collation }),
        )
      ).deletedCount;
    if (count > 0) session.writes++;
    return count;
  }

  /** A removal cannot look up other collections, so the matching documents are found first. */
  async #byIds(stages: Fields[]): Promise<Fields[]> {
    const ids = (await this.aggregate([...stages, { $project: { _id: 1 } }])).map(({ _id }) => _id);
    return Array.from({ length: Math.ceil(ids.length / MOST_IDS) }, (_, at) => ({
      _id: { $in: ids.slice(at * MOST_IDS, (at + 1) * MOST_IDS) },
    }));
  }

  /** With no transaction the edit is sent last, so the checks that follow a write get its result in place of the stored document. */
  protected override aggregate(pipeline: Fields[]): Promise<Fields[]> {
    const edits = this.database.session?.edits;
    const edit = edits?.isComplete
      ? edits.documents.find(({ layout }) => layout.collection === this.layout.collection)
      : undefined;
    const start = edit?.inserted ?? edit?.stored;
    if (!edit || !start) return super.aggregate(pipeline);
    return super.aggregate([
      { $match: { _id: { $nin: edit.layout.formsOf(edit.storedId) } } },
      { $unionWith: { pipeline: [{ $documents: literal([edit.appliedTo(start)]) }] } },
      ...pipeline,
    ]);
  }

  protected beforeRead(): Promise<void> | undefined {
    const { session } = this.database;
    if (!session || session.edits.documents.length === 0) return undefined;
    return this.layout.owner && !session.edits.isOrdered ? undefined : this.#sendEdits();
  }

  /** With no transaction, the edits wait until nothing can refuse the save any more. */
  async #sendEdits(): Promise<void> {
    const session = this.#session;
    if (!session.client) return;
    await takeLocks(this.database, session);
    await sendEdits(this.database, session);
  }
}

function ownsOtherDocuments({ relations }: Mapping): boolean {
  return [...relations.values()].some(({ isEmbedded, isOwned, linkTable, target }) =>
    isEmbedded ? ownsOtherDocuments(target) : isOwned || linkTable,
  );
}
