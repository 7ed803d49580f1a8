import { MappingError } from '../../../index.js';
import { type Fields, type Row } from '../../index.js';
import { type Layout, OWNER } from '../documents/layout.js';
import { documentOf } from '../documents/rows.js';
import type { MongoDatabase } from '../session/mongo-database.js';
import { itemsWithIds } from '../translation/sources.js';
import { type Edit, type Edits, withoutOwner } from './edits.js';
import { noOwner } from './send.js';

/** Finds the edit of each row of one table. That of an embedded row is inside its owner's. */
export class RowEdits {
  constructor(
    private readonly database: MongoDatabase,
    private readonly edits: Edits,
    private readonly layout: Layout,
  ) {}

  /** Returns the `_id` of the owner that a record names. A mapping that lacks the foreign key names none. */
  ownerIdIn(record: Fields, stored?: Fields): unknown {
    const { owner, columns, mapping } = this.layout;
    if (!owner) return undefined;
    const own = owner.relation.join.map(([, far]) => columns.find(({ name }) => name === far.name));
    if (own.includes(undefined) && stored?.[OWNER] !== undefined) return stored[OWNER];
    const values = own.map((column) => (column ? mapping.records.valueIn(record, column.field) : null));
    if (!values.includes(null)) return owner.layout.toId(values);
    throw new MappingError(
      `An entity of ${mapping.name} is embedded in ${owner.layout.mapping.name}, and names no owner. Save it in its owner's ${owner.relation.field}.`,
    );
  }

  /** Returns the edit of a new row. */
  async of(record: Fields): Promise<Edit> {
    const { layout } = this;
    const { key } = layout.mapping;
    return this.#at(key.idIn(record), layout.toId(key.valuesIn(record)), this.ownerIdIn(record));
  }

  /** Returns the edit of a stored row. If its record names another owner, it moves there with all that it holds. */
  async moved(stored: Row, record: Fields): Promise<Edit> {
    const { layout } = this;
    const document = documentOf.get(stored) as Fields;
    const [id, ownerId] = [layout.idIn(document), this.ownerIdIn(record, document)];
    const edit = await this.#at(id, document._id, document[OWNER]);
    const idOf = (_id: unknown): unknown => layout.owner?.layout.idIn({ _id });
    if (idOf(ownerId) === idOf(document[OWNER])) return edit;
    edit.isRemoved = true;
    const next = await this.#at(id, document._id, ownerId);
    next.inserted = withoutOwner(await this.#read(layout, document._id));
    return next;
  }

  async remove(document: Fields): Promise<void> {
    const id = this.layout.keyColumns.length > 0 ? this.layout.idIn(document) : document;
    Object.assign(await this.#at(id, document._id, document[OWNER]), { isRemoved: true, stored: document });
  }

  async #at(id: unknown, storedId: unknown, ownerId: unknown, layout = this.layout): Promise<Edit> {
    const above = layout.owner?.layout;
    if (!above) return this.edits.of(layout, id, storedId);
    const ownId = above.idIn({ _id: ownerId });
    const owner =
      this.edits.find(above, ownId) ??
      (await this.#at(ownId, ownerId, above.owner && (await this.#read(above, ownerId))[OWNER], above));
    return this.edits.of(layout, id, storedId, owner);
  }

  /** Reads an embedded row whole, with each number in the type that it is stored as. */
  async #read(layout: Layout, storedId: unknown): Promise<Fields> {
    const pipeline = itemsWithIds(layout, [storedId]);
    const collection = this.database.collection(layout.collection);
    const [item] = await this.database.send((options) =>
      collection
        .aggregate<Fields>(pipeline, {
          ...options,
          raw: false,
          promoteValues: false,
          useBigInt64: false,
          bsonRegExp: true,
        })
        .toArray(),
    );
    if (item) return item;
    throw noOwner(layout);
  }
}
