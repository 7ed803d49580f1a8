import { reversed } from '../../../repositories/mapping/definitions/to-mapping.js';
import type { Column, Join } from '../../../repositories/mapping/table-shape.js';
import type { ColumnType } from '../../../rules/expression/column-types.js';
import { memoize } from '../../../rules/expression/lists.js';
import type { CatalogEntry, Run } from '../../sql/dialects/catalog.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { modelColumn } from '../columns/model-column.js';
import {
  BYTES,
  canBeItem,
  DAY,
  mappedEnum,
  opaque,
  plain,
  type Storage,
  storedDecimal,
} from '../columns/storage.js';
import type { Model, ModelRelation } from '../model.js';
import type { PrismaField, PrismaModel, PrismaModels } from './models.js';

const PLAIN: Readonly<Record<string, ColumnType>> = {
  String: 'text',
  Int: 'integer',
  BigInt: 'bigint',
  Float: 'number',
  Boolean: 'boolean',
  DateTime: 'datetime',
  Json: 'json',
};

/** On SQLite, Prisma's driver adapter writes ISO 8601 text, while its earlier engine wrote milliseconds. Both may be stored. */
const SQLITE_INSTANT: Storage = {
  type: 'datetime',
  instants: {
    compared: (sql) =>
      `(case typeof(${sql}) when 'integer' then ${sql} else round(unixepoch(${sql}, 'subsec') * 1000) end)`,
    bound: (date) => date.getTime(),
    milliseconds: (sql) => sql,
  },
};

const TIME_OF_DAY: Storage = { type: 'datetime', form: (_, { loadedForms }) => loadedForms.timeAsInstant };

/** A list that a save leaves out is stored as null, and loads as an empty one. */
const LIST = {
  list: true,
  isNeverAbsent: true,
  form: () => ({ value: (sql: string) => `coalesce(${sql}, '{}')` }),
} as const;

/** Returns the model's id, or else its first unique set of required fields, by which Prisma finds its rows too. */
export function uniqueKeyOf({
  primaryKey,
  uniqueIndexes = [],
  fields,
}: PrismaModel): PrismaModel['primaryKey'] {
  const single = (test: (field: PrismaField) => boolean | undefined): { fields: string[] }[] =>
    fields.filter(test).map(({ name }) => ({ fields: [name] }));
  const isRequired = (name: string): boolean =>
    fields.some((field) => field.name === name && field.isRequired);
  const unique = [...single(({ isUnique }) => isUnique), ...uniqueIndexes].find((key) =>
    key.fields.every(isRequired),
  );
  return primaryKey ?? single(({ isId }) => isId)[0] ?? unique;
}

/** Describes the models of one Prisma schema. */
export class SchemaModels {
  /** Whether Prisma's adapter has the dialect's quirk. It is found out once a table has a column that this matters for. */
  #hasQuirk: boolean | undefined;

  constructor(
    private readonly schema: PrismaModels,
    private readonly dialect: Dialect,
    private readonly defaultSchema: string | undefined,
  ) {}

  readonly modelOf = memoize((name: string): Model => {
    const own = this.#described(name);
    const scalars = own.fields.filter(({ kind }) => kind === 'scalar' || kind === 'enum');
    return {
      original: own,
      name: this.#qualified(own, own.dbName ?? own.name),
      columns: scalars.map((field) => {
        const canonical = field.type === 'BigInt' && !field.isList ? asBigint : undefined;
        const declared = {
          field: field.name,
          name: field.dbName ?? field.name,
          sqlType: declaredType(field),
          canonical,
        };
        return modelColumn(declared, this.#storageOf(field), this.dialect);
      }),
      key: uniqueKeyOf(own)?.fields ?? [],
      inspect: (table, run) => this.#inspect(table, run),
      stamped: scalars.filter(({ isUpdatedAt }) => isUpdatedAt).map((field) => field.name),
      relations: () =>
        own.fields.filter(({ kind }) => kind === 'object').map((field) => this.#relation(own, field)),
    };
  });

  async #inspect({ columns }: CatalogEntry, run: Run): Promise<void> {
    const { quirk } = this.dialect.loadedForms;
    if (
      this.#hasQuirk !== undefined ||
      !quirk ||
      !columns.some(({ baseType, type }) => quirk.of(baseType ?? type))
    )
      return;
    const [result = {}] = await run(quirk.probe);
    this.#hasQuirk = quirk.isShownBy(Object.values(result));
  }

  #described(name: string): PrismaModel {
    return this.schema.models.find((model) => model.name === name) as PrismaModel;
  }

  #qualified({ schema }: PrismaModel, table: string): string {
    return [schema ?? this.defaultSchema ?? [], table].flat().join('.');
  }

  #relation(own: PrismaModel, field: PrismaField): ModelRelation {
    const [near, target] = [this.modelOf(own.name), this.modelOf(field.type)];
    const back = this.#described(field.type).fields.find(
      (other) => other !== field && other.relationName === field.relationName,
    ) as PrismaField;
    const column = ({ columns }: Model, name: string | undefined): Column =>
      columns.find((one) => one.field === name) as Column;
    const keysOf = (
      { relationFromFields = [], relationToFields = [] }: PrismaField,
      from: Model,
      to: Model,
    ): Join => relationFromFields.map((name, at) => [column(from, name), column(to, relationToFields[at])]);
    const kind = field.isList ? 'many' : 'one';
    const common = { field: field.name, kind, target, holdsKey: false } as const;
    if (field.relationFromFields?.length)
      return { ...common, holdsKey: true, mayLoadAsNull: true, join: keysOf(field, near, target) };
    if (back.relationFromFields?.length) return { ...common, join: reversed(keysOf(back, target, near)) };

    // In an implicit many-to-many, column A is of the model whose name sorts first, or else of the field whose name does.
    const isFirst = own.name === field.type ? field.name < back.name : own.name < field.type;
    const side = (model: Model, name: string): Join => {
      const key = column(model, model.key[0]);
      return [[{ ...key, field: `#${name}`, name }, key]];
    };
    const through = {
      name: this.#qualified(isFirst ? own : this.#described(field.type), `_${field.relationName ?? ''}`),
      join: reversed(side(near, isFirst ? 'A' : 'B')),
    };
    return { ...common, through, join: side(target, isFirst ? 'B' : 'A'), storeSaves: 'links' };
  }

  #storageOf(field: PrismaField): Storage {
    const item = this.#itemStorage(field);
    if (!field.isList) return item;
    return canBeItem(item)
      ? { ...item, ...LIST }
      : { ...opaque(`a list of ${field.type}`), isNeverAbsent: true };
  }

  #itemStorage({ kind, type, nativeType }: PrismaField): Storage {
    const native = nativeType?.[0];
    if (kind === 'enum') return this.#enumeration(type);
    if (native === 'Uuid') return plain('uuid');
    if (native === 'Date') return DAY;
    if (native === 'Time' || native === 'Timetz') return TIME_OF_DAY;
    if (type === 'Decimal') return storedDecimal(this.dialect);
    if (type === 'Bytes') return BYTES;
    if (type === 'DateTime' && this.dialect.isEmbedded) return SQLITE_INSTANT;
    const own = PLAIN[type];
    if (own !== 'datetime' && own !== 'number') return own ? plain(own) : opaque(`a ${type} column`);
    const form: Storage['form'] = (sqlType, { loadedForms }) =>
      (this.#hasQuirk ? loadedForms.quirk?.of(sqlType) : undefined) ?? loadedForms.of(own, sqlType);
    return { type: own, form };
  }

  #enumeration(type: string): Storage {
    const members = this.schema.enums.find(({ name }) => name === type)?.values ?? [];
    return mappedEnum(new Map(members.map(({ name, dbName }) => [name, dbName ?? name])));
  }
}

/** Returns the SQL type that a field's `@db` attribute names, such as `char(6)`. A plain String is text. */
export function declaredType({ type, nativeType }: PrismaField): string {
  if (!nativeType) return type === 'String' ? 'text' : '';
  const [name, sizes] = nativeType;
  return Array.isArray(sizes) && sizes.length > 0 ? `${name}(${sizes.join()})` : name;
}

/** Prisma accepts a number for a BigInt field, but loads a bigint. */
function asBigint(value: unknown): unknown {
  return Number.isSafeInteger(value) ? BigInt(Number(value)) : value;
}
