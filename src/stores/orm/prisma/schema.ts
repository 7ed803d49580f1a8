import { randomBytes, randomUUID } from 'node:crypto';
import { reversed } from '../../../repositories/mapping/definitions/to-mapping.js';
import type { Join } from '../../../repositories/mapping/table-shape.js';
import { isPlainObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { asModelColumn, type ModelColumn } from '../columns/model-column.js';
import { defaultFromSql, defaultFromText } from '../in-memory/defaults.js';
import type { ColumnSchema, Default, ForeignKey, TableSchema } from '../in-memory/schema.js';
import type { Model } from '../model.js';
import { declaredType } from './model.js';
import type { PrismaField, PrismaModel, PrismaModels } from './models.js';

const random = (alphabet: string, length: number): string =>
  Array.from(randomBytes(length), (byte) => alphabet[byte % alphabet.length]).join('');
const BASE_36 = '0123456789abcdefghijklmnopqrstuvwxyz';

/** The functions that `@default` may call. An id has the length and the letters of Prisma's own, but is random throughout. */
const CALLS: Readonly<Record<string, (argument: unknown) => unknown>> = {
  now: () => new Date(),
  uuid: () => randomUUID(),
  cuid: (version) => `c${random(BASE_36, version === 2 ? 23 : 24)}`,
  ulid: () => `0${random('0123456789ABCDEFGHJKMNPQRSTVWXYZ', 25)}`,
  nanoid: (length) => random(`${BASE_36}${BASE_36.slice(10).toUpperCase()}_-`, Number(length ?? 21)),
};

/** Describes the table of a model, and the link table of each of its implicit many-to-many relations. */
export function prismaSchemas(model: Model, { Decimal, sqlNull, jsonNull }: PrismaModels): TableSchema[] {
  const { fields, primaryKey, uniqueIndexes = [] } = (model as Model<PrismaModel>).original;
  const fieldNamed = (name: string): PrismaField =>
    fields.find((field) => field.name === name) as PrismaField;
  const namesOf = (key: { readonly fields: readonly string[] }): string[] =>
    key.fields.map((name) => fieldNamed(name).dbName ?? name);
  const relations = model.relations().filter((relation) => 'target' in relation);
  const loaders: Record<string, ColumnSchema['loadAs']> = {
    Decimal: (digits) => Reflect.construct(Decimal as new (digits: string) => object, [String(digits)]),
    Bytes: (bytes) => new Uint8Array(bytes as Uint8Array),
  };

  const columns = model.columns.map((column): ColumnSchema => {
    const field = fieldNamed(column.field);
    const onUpdate = field.isUpdatedAt ? (): Date => new Date() : undefined;
    return {
      column,
      sqlType: declaredType(field),
      isRequired: field.isRequired === true,
      default: defaultOf(field, column) ?? onUpdate,
      onUpdate,
      nulls: field.type === 'Json' ? { sql: sqlNull, json: jsonNull } : undefined,
      loadAs: loaders[field.type],
    };
  });
  const foreignKeys = relations
    .filter(({ holdsKey }) => holdsKey)
    .map(({ field, join, target }) => {
      const { isRequired, relationOnDelete, relationOnUpdate = 'Cascade' } = fieldNamed(field);
      return foreignKey(
        join,
        target,
        relationOnDelete ?? (isRequired ? 'Restrict' : 'SetNull'),
        relationOnUpdate,
      );
    });
  const singles = fields
    .filter(({ isId, isUnique }) => isId || isUnique)
    .map(({ name }) => ({ fields: [name] }));
  const unique = [primaryKey ?? [], singles, uniqueIndexes].flat().map(namesOf);

  const links = relations.flatMap(({ through, join, target }): TableSchema[] => {
    if (!through) return [];
    const sides = [
      foreignKey(reversed(through.join), model, 'Cascade', 'Cascade'),
      foreignKey(join, target, 'Cascade', 'Cascade'),
    ];
    const own = [...reversed(through.join), ...join].map(([column]) => asModelColumn(column));
    const schemas = own.map((column) => ({ column, sqlType: '', isRequired: true }));
    return [
      { name: through.name, columns: schemas, unique: [own.map(({ name }) => name)], foreignKeys: sides },
    ];
  });
  return [{ name: model.name, columns, unique, foreignKeys }, ...links];
}

function foreignKey(join: Join, target: Model, onDelete: string, onUpdate: string): ForeignKey {
  const [columns, targetColumns] = [join.map(([{ name }]) => name), join.map(([, { name }]) => name)];
  return { columns, target, targetColumns, onDelete, onUpdate };
}

function defaultOf({ default: given, type, isList }: PrismaField, column: ModelColumn): Default | undefined {
  if (given === undefined) return isList ? (): unknown[] => [] : undefined;
  if (!isPlainObject(given)) {
    if (typeof given !== 'string') return () => given;
    return type === 'Bytes' ? (): Buffer => Buffer.from(given, 'base64') : defaultFromText(given, column);
  }
  const [name, argument] = [String(given.name), readPath(given, ['args', '0'])];
  if (name === 'autoincrement' || name === 'sequence') return 'counter';
  if (name === 'dbgenerated') return defaultFromSql(typeof argument === 'string' ? argument : '', column);
  const call = CALLS[name];
  return call ? (): unknown => call(argument) : 'unknown';
}
