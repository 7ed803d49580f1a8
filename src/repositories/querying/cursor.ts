import { isDate } from '../../rules/expression/instants.js';
import { fromScalarKey, scalarKey } from '../../rules/expression/scalars.js';
import type { Position, Sort } from '../../stores/contract.js';
import { InvalidCursorError } from '../errors.js';
import { fitsColumn } from '../mapping/column-values.js';
import type { Mapping } from '../mapping/mapping.js';
import { locate } from '../mapping/table-shape.js';

// Version 1 is base64url of the JSON [1, ordering, entries, checksum]. `ordering` is the checksum of the
// table and its sort fields. An entry is [value] or [value, exact], with the value as `scalarKey` writes it.
const VERSION = 1;

/** The most characters that a cursor may have. The limit leaves room for sorting by very long text. */
const LONGEST_CURSOR = 1_000_000;

export function encodeCursor(position: Position, mapping: Mapping, sorts: readonly Sort[]): string {
  const cursor = pack(orderingOf(mapping, sorts), position);
  if (cursor.length <= LONGEST_CURSOR) return cursor;
  throw new InvalidCursorError(
    `This page's last sort values need a cursor of more than ${LONGEST_CURSOR} characters. Sort by a shorter field, or use stream().`,
  );
}

/** A cursor is user input. Its checksum detects damage but is no signature, so each value is checked as well. */
export function decodeCursor(cursor: unknown, mapping: Mapping, sorts: readonly Sort[]): Position {
  if (typeof cursor === 'string' && cursor.length > LONGEST_CURSOR)
    throw new InvalidCursorError(
      `The cursor has more than ${LONGEST_CURSOR} characters, which none has. Pass the next of the page before, unchanged.`,
    );
  const { ordering, position } = unpack(cursor);
  if (ordering !== orderingOf(mapping, sorts))
    throw new InvalidCursorError(
      'The cursor comes from another ordering or table. Pass the orderBy that made it, or start again without after.',
    );
  const usable = sorts.every(({ path, value: computed }, index) => {
    const value = position[index]?.value;
    if (value === null) return !mapping.key.has(path.join('.'));
    // A computed time may be later or earlier than any that a column holds.
    if (computed?.type === 'datetime') return isDate(value) && !Number.isNaN(value.getTime());
    if (computed) return fitsColumn({ type: computed.type === 'uuid' ? 'text' : computed.type }, value, true);
    const { column } = locate(mapping, path);
    return column
      ? fitsColumn(column.sortedAs ?? column, value, true)
      : !Number.isNaN(value?.valueOf() ?? NaN);
  });
  if (!usable || position.length !== sorts.length) throw damagedCursor();
  return position;
}

export function damagedCursor(): InvalidCursorError {
  return new InvalidCursorError(
    'The cursor is damaged. Pass the next of the page before, unchanged, or start again without after.',
  );
}

function pack(ordering: unknown, position: Position): string {
  const entries = position.map(({ value, exact }) => [scalarKey(value)].concat(exact ?? []));
  const body = [VERSION, ordering, entries];
  const ascii = JSON.stringify([...body, checksum(JSON.stringify(body))]).replace(
    /[\u0080-\uFFFF]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return btoa(ascii).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

function unpack(cursor: unknown): { ordering: unknown; position: Position } {
  try {
    const json = atob(String(cursor).replaceAll('-', '+').replaceAll('_', '/'));
    const [, ordering, entries] = JSON.parse(json) as [unknown, unknown, [string, string?][]];
    const position = entries.map(([key, exact]) => ({ value: fromScalarKey(key), exact: exact?.toString() }));
    // Packing it again checks the version, the checksum and the form of every value at once.
    if (pack(ordering, position) === cursor) return { ordering, position };
  } catch {
    // Whatever failed to parse, the answer is the same.
  }
  throw damagedCursor();
}

function orderingOf({ name }: Mapping, sorts: readonly Sort[]): number {
  const terms = sorts.map(({ path, direction, nulls, text }) =>
    [path, direction, nulls, text].filter(Boolean),
  );
  return checksum(JSON.stringify([name, terms]));
}

/** This is the 32-bit FNV-1a hash of the text's UTF-16 units. */
function checksum(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash >>> 0;
}
