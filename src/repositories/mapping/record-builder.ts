import { Code, HOT } from '../../rules/evaluation/generated-code.js';
import type { Fields } from '../../rules/expression/objects.js';
import type { Column } from './source.js';

/** Where a column's value is in a row, and what turns it into the field's value. */
export interface RowValue {
  readonly key: string | number;
  readonly decode: (value: unknown) => unknown;
}

/** The fields of a record: each is a value of the row, or an inner object. */
type Layout = Map<string, RowValue | Layout>;

type BuildRecord = (row: object) => Fields;

/**
 * Builds records from rows. SQL cannot tell an inner object of nulls from an absent one, so both are null.
 * After many rows it goes over to a generated object literal, which the engine can optimize.
 */
export function recordBuilder<C extends Pick<Column, 'path'>>(
  columns: readonly C[],
  valueOf: (column: C, index: number) => RowValue,
): BuildRecord {
  const layout: Layout = new Map();
  columns.forEach((column, index) => {
    let level = layout;
    for (const name of column.path.slice(0, -1)) {
      if (!level.has(name)) level.set(name, new Map());
      level = level.get(name) as Layout;
    }
    level.set(column.path.at(-1) as string, valueOf(column, index));
  });
  let build = interpreted(layout);
  let rows = 0;
  return (row) => {
    if (rows <= HOT && rows++ === HOT) {
      const code = new Code();
      build = (code.run(`return (row) => (${literal(layout, code)});`) as BuildRecord | undefined) ?? build;
    }
    return build(row);
  };
}

function interpreted(layout: Layout): BuildRecord {
  const fields = [...layout].map(([name, part]) => {
    if ('key' in part) return { name, read: (row: object) => part.decode((row as Fields)[part.key]) };
    const build = interpreted(part);
    return { name, read: (row: object) => nullIfEmpty(build(row)) };
  });
  return (row) => {
    const record: Fields = {};
    for (const field of fields) record[field.name] = field.read(row);
    return record;
  };
}

/** A mapping has no field named `__proto__`, which a literal would take for the prototype. */
function literal(layout: Layout, code: Code): string {
  const fields = [...layout].map(([name, part]) => {
    if ('key' in part)
      return `${code.quoted(name)}: ${code.value(part.decode)}(row[${code.quoted(part.key)}])`;
    return `${code.quoted(name)}: ${code.value(nullIfEmpty)}(${literal(part, code)})`;
  });
  return `{ ${fields.join(', ')} }`;
}

function nullIfEmpty(object: Fields): Fields | null {
  for (const name in object) if (object[name] !== null) return object;
  return null;
}
