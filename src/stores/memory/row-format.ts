import type { Path } from '../../index.js';
import {
  copyValue,
  type EntityRecord,
  type Fields,
  isHiddenField,
  type Mapping,
  readPath,
  recordBuilder,
  type Row,
} from '../index.js';

/** How one mapping's rows are kept in memory. */
export interface RowFormat {
  /** Returns what to keep for a record. As in SQL, the values of `before` that this mapping does not know stay. */
  toKept(record: EntityRecord, before: Fields | undefined): Fields;
  /** Returns a row that shares its objects with what is kept, and so must not be changed or handed out. */
  view(kept: Fields): Row;
  copy(kept: Fields): Row;
  /** Returns where a field of a record is in what is kept. */
  pathOf(field: string): Path;
}

/** With columns, values are kept by column name, so that two mappings of one table share its data. */
export function rowFormatOf(mapping: Mapping): RowFormat {
  if (!mapping.hasColumns) return wholeObjects(mapping);
  const columns = [...mapping.columns.values()];
  return {
    toKept: (record, before) => ({
      ...before,
      ...Object.fromEntries(columns.map(({ name, path }) => [name, readPath(record, path) ?? null])),
    }),
    view: recordBuilder(columns, ({ name }) => ({ key: name, decode: (value) => value ?? null })),
    copy: recordBuilder(columns, ({ name, type }) => ({
      key: name,
      decode: (value) => copyValue(type, value),
    })),
    pathOf: (field) => [mapping.columns.get(field)?.name ?? ''],
  };
}

function wholeObjects({ records }: Mapping): RowFormat {
  return {
    toKept(record, before) {
      const foreignKeys = Object.entries(before ?? {}).filter(
        ([name]) => isHiddenField(name) && !(name in record),
      );
      return foreignKeys.length > 0 ? records.withFields(record, Object.fromEntries(foreignKeys)) : record;
    },
    view: (kept) => kept,
    copy: (kept) => records.copy(kept),
    pathOf: (field) => (isHiddenField(field) ? [field] : field.split('.')),
  };
}
