import type { Path } from '../../index.js';
import { copyValue } from '../../repositories/mapping/column-values.js';
import { deepCopy, withFields } from '../../repositories/mapping/copy.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import { recordBuilder } from '../../repositories/mapping/record-builder.js';
import { isHidden } from '../../repositories/mapping/source.js';
import type { Fields } from '../../rules/expression/objects.js';
import { readPath } from '../../rules/expression/paths.js';

/** How one mapping's records are kept. */
export interface RowFormat {
  /** The row for a record. What `before` holds and this mapping does not know is kept, as in SQL. */
  toRow(record: Fields, before: Fields | undefined): Fields;
  /** A record that shares objects with the row, for reading only. */
  view(row: Fields): Fields;
  /** A record that shares nothing. */
  copy(row: Fields): Fields;
  /** Where a record's field is in a row. */
  pathOf(path: Path): Path;
}

/** With columns, rows are keyed by column name, so that two mappings of one table share its data. */
export function rowFormatOf(mapping: Mapping): RowFormat {
  if (!mapping.typed) return wholeObjects(mapping);
  const columns = [...mapping.columns.values()];
  return {
    toRow: (record, before) => ({
      ...before,
      ...Object.fromEntries(columns.map(({ name, path }) => [name, readPath(record, path) ?? null])),
    }),
    view: recordBuilder(columns, ({ name }) => ({ key: name, decode: (value) => value ?? null })),
    copy: recordBuilder(columns, ({ name, type }) => ({
      key: name,
      decode: (value) => copyValue(type, value),
    })),
    pathOf: (path) => [mapping.columns.get(path.join('.'))?.name ?? ''],
  };
}

function wholeObjects(mapping: Mapping): RowFormat {
  return {
    toRow(record, before) {
      const links = Object.entries(before ?? {}).filter(([name]) => isHidden(name) && !(name in record));
      return links.length > 0 ? withFields(mapping, record, Object.fromEntries(links)) : record;
    },
    view: (row) => row,
    copy: (row) => deepCopy(row),
    pathOf: (path) => path,
  };
}
