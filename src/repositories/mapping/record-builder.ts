import { Code, HOT } from '../../rules/evaluation/generated-code.js';
import { getOrMake } from '../../rules/expression/lists.js';
import type { Fields } from '../../rules/expression/objects.js';
import type { Column } from './table-shape.js';

/** Says where a column's value is in a result row, and how to decode it. */
export interface RowValue {
  readonly key: string | number;
  readonly decode: (value: unknown) => unknown;
}

/** The fields of a record. Each is either a value of the result row or an inner object. */
type Layout = Map<string, RowValue | Layout>;

type BuildRecord = (row: object) => Fields;

/**
 * Returns a function that builds a nested object from a flat row. An inner object with only nulls becomes null, as SQL
 * cannot tell it from an absent one. After many rows, the function switches to generated code, which is faster.
 *
 * @example
 * recordBuilder([{ path: ['address', 'city'] }], () => ({ key: 'city', decode: String }))({ city: 'Lima' });
 */
export function recordBuilder<C extends Pick<Column, 'path'>>(
  columns: readonly C[],
  valueOf: (column: C, index: number) => RowValue,
): BuildRecord {
  const layout: Layout = new Map();
  columns.forEach((column, index) => {
    const level = column.path
      .slice(0, -1)
      .reduce((outer, name) => getOrMake(outer, name, () => new Map()) as Layout, layout);
    level.set(column.path.at(-1) ?? '', valueOf(column, index));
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

/** Writes the code of an object literal. No field is named `__proto__`, since a mapping refuses that name. */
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
