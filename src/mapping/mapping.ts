import { COLUMN_TYPES, type ColumnType } from '../expression/column-types.js';
import { type Fields, isObject, kindOf } from '../expression/objects.js';
import { toPath } from '../expression/paths.js';
import { printValue } from '../expression/print.js';
import type { ColumnDefinition, RepositoryDefinition, StandardSchema } from './definition.js';
import { MappingError } from './errors.js';
import { requireKnownOptions } from './options.js';
import { type Column, isHidden, type Join, type Link, type Source } from './source.js';

/** A definition once its entity type no longer matters. */
type Definition = Omit<RepositoryDefinition<Fields, unknown>, 'relations'> & {
  readonly relations?: Readonly<
    Record<string, { one?: Definition; many?: Definition; foreignKey: string } | undefined>
  >;
};

export interface Relation extends Link {
  readonly field: string;
  readonly target: Mapping;
  /** The record field that holds the foreign key: this mapping's for `one`, the target's for `many`. */
  readonly link: string;
}

/** A checked definition. */
export interface Mapping extends Source {
  readonly definition: Definition;
  readonly key: string;
  readonly version: string | undefined;
  /** False when the definition lists no columns, and whole objects are stored. */
  readonly typed: boolean;
  readonly relations: ReadonlyMap<string, Relation>;
}

export function toMapping(definition: unknown): Mapping {
  return resolve(definition, [], undefined);
}

interface Owner {
  readonly foreignKey: string;
  readonly keyType: ColumnType | undefined;
}

function resolve(given: unknown, parents: readonly Definition[], owner: Owner | undefined): Mapping {
  if (isObject(given)) requireKnownOptions(given);
  if (!isObject(given) || !isName(given.name)) {
    throw new MappingError(
      `A repository's definition needs a name, but got ${kindOf(isObject(given) ? given.name : given)}. Write { name: 'orders', key: 'id' }.`,
    );
  }
  const definition = given as Definition;
  const { name, key, version } = definition;
  const fail: Fail = (problem) => {
    throw new MappingError(`The mapping of ${name} ${problem}`);
  };
  if (parents.includes(definition)) {
    const cycle = [...parents.slice(parents.indexOf(definition)), definition].map((step) => step.name);
    fail(`is cyclic (${cycle.join(' -> ')}). Refer back by key: map the foreign key as a column.`);
  }
  if (!isName(key) || key.includes('.'))
    fail(`needs a key that is a single field. Add one, such as key: 'id'.`);
  const schema = definition.schema as Partial<StandardSchema> | null | undefined;
  if (schema !== undefined && typeof schema?.['~standard']?.validate !== 'function') {
    fail(
      `has ${kindOf(schema)} as its schema, which is no Standard Schema. Pass one, or put a database schema in name, as in 'sales.orders'.`,
    );
  }
  const typed = definition.columns !== undefined;
  if (parents[0] && (parents[0].columns !== undefined) !== typed) {
    fail(
      `and that of ${parents[0].name} are related, but only one lists columns. List them in both or in neither.`,
    );
  }
  const columns = resolveColumns(definition, fail);
  if (owner) linkField(columns, owner);

  const relations = new Map<string, Relation>();
  for (const [field, relation] of Object.entries(definition.relations ?? {})) {
    if (!relation) continue;
    const { one, many, foreignKey } = relation;
    if (!one === !many || !isName(foreignKey) || field.includes('.')) {
      fail(`has a malformed relation ${field}. Give a single field either one or many, and a foreignKey.`);
    }
    if ([...columns.values()].some(({ path }) => path[0] === field)) {
      fail(`has ${field} as both a column and a relation. Remove the column: the relation saves the key.`);
    }
    const asOwner = { foreignKey, keyType: columns.get(key)?.type };
    const target = resolve(one ?? many, [...parents, definition], many && asOwner);
    const link = many
      ? findLink(target.columns, foreignKey)
      : linkField(columns, { foreignKey, keyType: target.columns.get(target.key)?.type });
    const near = columns.get(many ? key : link);
    const far = target.columns.get(many ? link : target.key);
    if (near?.type !== far?.type)
      fail(`joins ${field} on columns of different types. Give ${foreignKey} the key's type.`);
    const join: Join = near && far ? [[near, far]] : [];
    relations.set(field, { field, kind: many ? 'many' : 'one', target, link, join });
  }
  return { name, definition, key, version, typed, columns, relations };
}

type Fail = (problem: string) => never;

function resolveColumns({ columns: given, key, version }: Definition, fail: Fail): Map<string, Column> {
  const columns = new Map<string, Column>();
  if (!given) return columns;
  const names = new Set<string>();
  for (const [field, entry] of Object.entries(given)) {
    const column = (isObject(entry) ? entry : { type: entry }) as ColumnDefinition;
    const { name = field } = column;
    const path = toPath(field);
    if (!COLUMN_TYPES.includes(column.type)) {
      fail(
        `gives ${field} the unknown type ${JSON.stringify(column.type)}. Use one of: ${COLUMN_TYPES.join(', ')}.`,
      );
    }
    if (!isName(name) || isHidden(field) || path.some((step) => step === '' || step === '__proto__')) {
      fail(`has an unusable name in the column ${JSON.stringify(field)}. Rename it.`);
    }
    const { scale = 0 } = column;
    if (column.type === 'decimal' && !(Number.isInteger(scale) && scale >= 0 && scale <= 1000))
      fail(`gives ${field} the scale ${printValue(scale)}. Use a whole number from 0 to 1000.`);
    if (names.has(name)) fail(`maps two fields to the column ${name}. Keep one.`);
    const parent = path
      .slice(1)
      .findIndex((_, index) => Object.hasOwn(given, path.slice(0, index + 1).join('.')));
    if (parent >= 0) fail(`maps both ${field} and the object that holds it. Keep one.`);
    names.add(name);
    columns.set(field, { ...column, name, field, path });
  }
  const keyType = columns.get(key)?.type;
  if (!keyType) fail(`lacks a column for its key ${key}. Add it to columns, such as ${key}: 'integer'.`);
  if (!['text', 'uuid', 'integer', 'bigint'].includes(keyType)) {
    fail(`has a key of type ${keyType}. Make ${key} text, uuid, integer or bigint.`);
  }
  if (version !== undefined && (version === key || columns.get(version)?.type !== 'integer')) {
    fail(`lacks an integer column of its own for its version. Add ${version}: 'integer' to columns.`);
  }
  return columns;
}

function findLink(columns: ReadonlyMap<string, Column>, foreignKey: string): string {
  return [...columns.values()].find(({ name }) => name === foreignKey)?.field ?? `#${foreignKey}`;
}

/** The field that holds a foreign key, adding a hidden column if none maps it. */
function linkField(columns: Map<string, Column>, { foreignKey, keyType }: Owner): string {
  const field = findLink(columns, foreignKey);
  if (keyType && !columns.has(field))
    columns.set(field, { field, path: [field], name: foreignKey, type: keyType });
  if ((columns.get(field)?.path.length ?? 1) > 1) {
    throw new MappingError(
      `The foreign key ${foreignKey} is mapped to the nested field ${field}. Use a single field.`,
    );
  }
  return field;
}

function isName(name: unknown): name is string {
  return typeof name === 'string' && name !== '' && !name.includes('\0');
}
