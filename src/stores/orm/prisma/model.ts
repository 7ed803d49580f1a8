import { reversed } from '../../../repositories/mapping/definitions/to-mapping.js';
import type { Column, Join } from '../../../repositories/mapping/table-shape.js';
import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Scalar } from '../../../rules/expression/expression.js';
import { memoize } from '../../../rules/expression/lists.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { canBeItem, DAY, opaque, plain, type Storage, storedDecimal } from '../model-columns.js';
import { type Model, modelColumn, type ModelRelation } from '../model.js';
import type { PrismaField, PrismaModel, PrismaModels } from './models.js';

const PLAIN: Readonly<Record<string, ColumnType>> = {
  String: 'text',
  Int: 'integer',
  BigInt: 'bigint',
  Float: 'number',
  Boolean: 'boolean',
  DateTime: 'datetime',
  Json: 'json',
  Bytes: 'binary',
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

/** Describes the models of one Prisma schema. */
export class SchemaModels {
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
        return modelColumn(field.name, field.dbName ?? field.name, this.#storageOf(field), canonical);
      }),
      key: own.primaryKey?.fields ?? scalars.filter(({ isId }) => isId).map((field) => field.name),
      stamped: scalars.filter(({ isUpdatedAt }) => isUpdatedAt).map((field) => field.name),
      relations: () =>
        own.fields.filter(({ kind }) => kind === 'object').map((field) => this.#relation(own, field)),
    };
  });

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
      return { ...common, holdsKey: true, join: keysOf(field, near, target) };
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
    return canBeItem(item) ? { ...item, list: true } : opaque(`a list of ${field.type}`);
  }

  #itemStorage({ kind, type, nativeType }: PrismaField): Storage {
    const native = nativeType?.[0];
    if (kind === 'enum') return this.#enumeration(type);
    if (native === 'Uuid') return plain('uuid');
    if (native === 'Date') return DAY;
    if (/^(Time|Timetz|Money|Xml|Inet|Bit|VarBit)$/.test(native ?? ''))
      return opaque(`a ${String(native)} column`);
    if (type === 'Decimal') return storedDecimal(this.dialect);
    if (type === 'DateTime' && this.dialect.isEmbedded) return SQLITE_INSTANT;
    return PLAIN[type] ? plain(PLAIN[type]) : opaque(`a ${type} column`);
  }

  #enumeration(type: string): Storage {
    const members = this.schema.enums.find(({ name }) => name === type)?.values ?? [];
    const labels = new Map(members.map(({ name, dbName }) => [name, dbName ?? name]));
    const storage: Storage = { type: 'text', values: [...labels.values()] };
    if ([...labels].every(([name, label]) => name === label)) return storage;
    const convert = (operand: Scalar, isEquality: boolean): Scalar | undefined =>
      isEquality && typeof operand === 'string' ? labels.get(operand) : undefined;
    const remedy = 'Test an enum that has @map for equality with its members.';
    return { ...storage, operands: { convert, incomparable: true, remedy } };
  }
}

/** Prisma accepts a number for a BigInt field, but loads a bigint. */
function asBigint(value: unknown): unknown {
  return Number.isSafeInteger(value) ? BigInt(Number(value)) : value;
}
