import type { Fields } from '../expression/objects.js';
import type { Column } from './source.js';

/** The fields of a record: each is the index of a column, or an inner object. */
export type Layout = Map<string, number | Layout>;

export function layoutOf(columns: readonly Column[]): Layout {
  const root: Layout = new Map();
  columns.forEach(({ path }, index) => {
    let level = root;
    for (const name of path.slice(0, -1)) {
      if (!level.has(name)) level.set(name, new Map());
      level = level.get(name) as Layout;
    }
    level.set(path.at(-1) as string, index);
  });
  return root;
}

/** Builds records from rows. SQL cannot tell an inner object of nulls from an absent one, so both are null. */
export function recordBuilder<Row>(
  layout: Layout,
  read: (row: Row, index: number) => unknown,
): (row: Row) => Fields {
  const fields = [...layout].map(([name, part]) => {
    if (typeof part === 'number') return { name, read: (row: Row) => read(row, part) };
    const build = recordBuilder(part, read);
    return { name, read: (row: Row) => nullIfEmpty(build(row)) };
  });
  return (row) => {
    const record: Fields = {};
    for (const field of fields) record[field.name] = field.read(row);
    return record;
  };
}

function nullIfEmpty(object: Fields): Fields | null {
  for (const name in object) if (object[name] !== null) return object;
  return null;
}
