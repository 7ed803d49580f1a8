import { COLUMN_TYPES, type ColumnType } from '../../../rules/expression/column-types.js';
import { isObject } from '../../../rules/expression/objects.js';
import { toPath } from '../../../rules/expression/paths.js';
import { printValue } from '../../../rules/expression/print.js';
import type { ColumnDefinition } from '../definition.js';
import { isHiddenField, type Key } from '../key.js';
import { type Definition, refuseMapping } from '../mapping.js';
import type { Column } from '../table-shape.js';

const KEY_TYPES: readonly ColumnType[] = ['text', 'uuid', 'integer', 'bigint', 'decimal', 'date'];
const NO_LISTS: readonly ColumnType[] = ['datetime', 'binary', 'json'];

export function resolveColumns(
  { name: table, columns: given, version }: Definition,
  key: Key,
): Map<string, Column> {
  const fail = (problem: string): never => refuseMapping(table, problem);
  const columns = new Map<string, Column>();
  if (!given) return columns;
  const names = new Set<string>();
  for (const [field, entry] of Object.entries(given)) {
    const declared = isObject(entry) ? entry : { type: entry };
    const asText = declared.type === 'objectId' && { type: 'text', isObjectId: true };
    const column = { ...declared, ...asText } as ColumnDefinition;
    const { name = field, type, scale = 0 } = column;
    const path = toPath(field);
    if (!COLUMN_TYPES.includes(type))
      fail(
        `gives ${field} the unknown type ${JSON.stringify(type)}. Use one of: ${COLUMN_TYPES.join(', ')}, objectId.`,
      );
    if (!isName(name) || isHiddenField(field) || path.some((step) => step === '' || step === '__proto__'))
      fail(`has an unusable name in the column ${JSON.stringify(field)}. Rename it.`);
    if (type === 'decimal' && !(Number.isInteger(scale) && scale >= 0 && scale <= 1000))
      fail(`gives ${field} the scale ${printValue(scale)}. Use a whole number from 0 to 1000.`);
    if (column.list && NO_LISTS.includes(type))
      fail(
        `makes ${field} a list of ${type}, which no column can be. Use a many relation, or a json column.`,
      );
    if (names.has(name)) fail(`maps two fields to the column ${name}. Keep one.`);
    if (path.some((_, depth) => depth > 0 && Object.hasOwn(given, path.slice(0, depth).join('.'))))
      fail(`maps both ${field} and the object that holds it. Keep one.`);
    names.add(name);
    columns.set(field, { ...column, name, field, path });
  }
  for (const field of key.fields) {
    const { type, list } =
      columns.get(field) ??
      fail(`lacks a column for its key ${field}. Add it to columns, such as ${field}: 'integer'.`);
    const usable = key.singleField === undefined ? [...KEY_TYPES, 'datetime', 'boolean'] : KEY_TYPES;
    if (list || !usable.includes(type))
      fail(`has a key of type ${list ? 'list' : type}. Make ${field} one of: ${usable.join(', ')}.`);
  }
  if (version !== undefined && (key.has(version) || columns.get(version)?.type !== 'integer'))
    fail(`lacks an integer column of its own for its version. Add ${version}: 'integer' to columns.`);
  return columns;
}

export function isName(name: unknown): name is string {
  return typeof name === 'string' && name !== '' && !name.includes('\0');
}
