// Converts between documents and rows.

import { type Column, type EntityRecord, type Fields, recordBuilder, type Row } from '../../index.js';
import { isOwnerPath, type Layout, OWNER, partName, valueAt } from './layout.js';
import { decoderOf, encode, mistyped } from './values.js';

/** The document behind each row whose embedded lists may yet be loaded, or that was read for a write. */
export const documentOf = new WeakMap<object, Fields>();

/** Maps dotted paths to what they are to hold. `undefined` removes the field. */
export type Changes = Map<string, unknown>;

export class RowFormat {
  readonly toRow: (document: Fields) => Row;
  /** The fields that a read needs. */
  readonly projection: Fields;
  #toRowForWrite: ((document: Fields) => Row) | undefined;

  constructor(private readonly layout: Layout) {
    const build = this.#builder(false);
    this.toRow = layout.embedded.length > 0 ? (document) => remembering(build(document), document) : build;
    const paths = [
      ...layout.columns.map((column) => layout.pathOf(column)),
      ...layout.embedded.map(({ field }) => field),
    ];
    this.projection = Object.fromEntries(
      [...paths, ...(layout.owner ? [OWNER] : [])].map((path) => [path.replace(/\..*/s, ''), 1]),
    );
  }

  /** A value of another type is no error here, so that a save can still correct it. */
  toRowForWrite(document: Fields): Row {
    return remembering((this.#toRowForWrite ??= this.#builder(true))(document), document);
  }

  #builder(isTolerant: boolean): (document: Fields) => Row {
    const { layout } = this;
    const { name } = layout.mapping;
    return recordBuilder(layout.columns, (column) => {
      const [key = '', ...rest] = layout.pathOf(column).split('.');
      const isKey = layout.keyColumns.includes(column);
      const own = decoderOf(column, name, isTolerant && !isKey);
      const decode = rest.length > 0 ? (holder: unknown): unknown => own(valueAt(holder, rest)) : own;
      if (!isKey) return { key, decode };
      const required = (stored: unknown): unknown => {
        const value = decode(stored);
        if (value === null) throw mistyped(name, layout.pathOf(column), 'its key', 'nothing');
        return value;
      };
      return { key, decode: required };
    });
  }

  /** Returns the changes that store these columns of a record. The key and the owner are not among them. */
  changesOf(record: EntityRecord, columns: readonly Column[]): Changes {
    const { layout } = this;
    const { name, records } = layout.mapping;
    const own = columns.filter(
      (column) => !layout.keyColumns.includes(column) && !isOwnerPath(layout.pathOf(column)),
    );
    return new Map(
      own.map((column) => [column.name, encode(column, records.valueIn(record, column.field), name)]),
    );
  }

  /**
   * Returns the document of a new row. An absent value is left out, and an embedded list starts empty. The parts of a composite
   * key are plain fields too, so that one collection can hold both entities and the links of a relation.
   */
  toDocument(record: EntityRecord): Fields {
    const { layout } = this;
    const { key, name, records } = layout.mapping;
    const stored = (column: Column): unknown => encode(column, records.valueIn(record, column.field), name);
    const start: Fields = {};
    if (layout.keyColumns.length > 0) start._id = layout.toId(key.valuesIn(record));
    else if (!layout.hasOtherKey)
      start._id = Object.fromEntries(
        layout.columns
          .toSorted((a, b) => (a.name < b.name ? -1 : 1))
          .map((column) => [partName(column), stored(column)]),
      );
    const parts = layout.keyColumns.length > 1 && !layout.owner ? layout.keyColumns : [];
    const changes = [
      ...parts.map((column) => [column.name, stored(column)] as const),
      ...this.changesOf(record, layout.columns),
    ];
    const document = withChanges(start, new Map(changes));
    for (const { field } of layout.embedded) document[field] = [];
    return document;
  }
}

function remembering(row: Row, document: Fields): Row {
  documentOf.set(row, document);
  return row;
}

/** Returns a copy of a document with these changes. */
export function withChanges(document: Fields, changes: Changes): Fields {
  const set = (holder: Fields, [step = '', ...rest]: readonly string[], value: unknown): void => {
    if (rest.length === 0 && value === undefined) Reflect.deleteProperty(holder, step);
    else if (rest.length === 0) holder[step] = value;
    else if (value !== undefined || holder[step])
      set((holder[step] = { ...(holder[step] as Fields) }), rest, value);
  };
  const copy = { ...document };
  for (const [path, value] of changes) set(copy, path.split('.'), value);
  return copy;
}

/** Returns the documents in an embedded list. */
export function itemsIn(document: Fields, field: string, table: string): Fields[] {
  const items = document[field] ?? [];
  if (Array.isArray(items) && items.every((item) => typeof item === 'object' && item !== null))
    return items as Fields[];
  throw mistyped(table, field, 'an embedded list', 'something other than a list of documents');
}

const formats = new WeakMap<Layout, RowFormat>();

export function formatOf(layout: Layout): RowFormat {
  const format = formats.get(layout) ?? new RowFormat(layout);
  formats.set(layout, format);
  return format;
}
