import type { EntityMetadata } from 'typeorm';
import type { Scalar } from '../../expression/expression.js';
import { absence, junction, membership, valueAt } from '../../expression/nodes.js';
import { toPath } from '../../expression/paths.js';
import { scalarKey, scalarType } from '../../expression/scalars.js';
import type { Join, Link, Source } from '../../mapping/source.js';
import { toCondition } from '../../querying/condition.js';
import type { DialectName } from '../../sql/dialects/index.js';
import {
  DAY_AS_TEXT,
  DECIMAL_AS_TEXT,
  LOOSE_BIGINT,
  type ModelColumn,
  opaque,
  plain,
  type Storage,
} from '../model-columns.js';

type ColumnMetadata = EntityMetadata['columns'][number];
type RelationMetadata = EntityMetadata['relations'][number];

/** The entities of one data source, as sources. Relations may be circular. */
export class EntitySources {
  readonly #sources = new Map<EntityMetadata, Source>();

  constructor(
    private readonly dialect: DialectName,
    private readonly driver: { normalizeType(column: ColumnMetadata): string },
    /** Whether relations hold soft-deleted entities. */
    private readonly withDeleted: boolean,
  ) {}

  sourceOf(entity: EntityMetadata): Source {
    const known = this.#sources.get(entity);
    if (known) return known;
    const own = entity.columns.filter(
      ({ isVirtual, isVirtualProperty, isDiscriminator }) =>
        (!isVirtual || isDiscriminator) && !isVirtualProperty,
    );
    const columns = new Map(
      own.map((column) => this.#column(column)).map((column) => [column.field, column]),
    );
    let relations: Map<string, Link> | undefined;
    const links = (): Map<string, Link> =>
      (relations ??= new Map(
        entity.relations.map((relation) => [relation.propertyPath, this.#link(relation)]),
      ));
    const source: Source = {
      name: entity.tablePath,
      columns,
      keepsEmptyObjects: true,
      get relations() {
        return links();
      },
    };
    this.#sources.set(entity, source);
    return source;
  }

  #link(relation: RelationMetadata): Link {
    const entity = relation.inverseEntityMetadata;
    const target = this.sourceOf(entity);
    const owner = relation.isOwning ? relation : (relation.inverseRelation as RelationMetadata);
    const fromKeys = (keys: readonly ColumnMetadata[]): Join =>
      keys.map((key) => [this.#column(key), this.#column(key.referencedColumn as ColumnMetadata)]);
    const toKeys = (keys: readonly ColumnMetadata[]): Join =>
      fromKeys(keys).map(([key, referenced]) => [referenced, key]);
    const kind = relation.isManyToMany || relation.isOneToMany ? 'many' : 'one';
    const where = this.#loadedRows(entity, target);
    if (!relation.isManyToMany)
      return { kind, target, where, join: (relation.isOwning ? fromKeys : toKeys)(owner.joinColumns) };
    const [near, far] = relation.isOwning
      ? [owner.joinColumns, owner.inverseJoinColumns]
      : [owner.inverseJoinColumns, owner.joinColumns];
    const through = { name: (owner.junctionEntityMetadata as EntityMetadata).tablePath, join: toKeys(near) };
    return { kind, target, where, through, join: fromKeys(far) };
  }

  /** TypeORM leaves out of a relation the rows that are soft-deleted, or are of another class in a shared table. */
  #loadedRows(entity: EntityMetadata, { name, columns }: Source): Link['where'] {
    const { deleteDateColumn, discriminatorColumn, tableType, childEntityMetadatas } = entity;
    const pathOf = (column: ColumnMetadata): readonly string[] => toPath(column.propertyPath);
    const classes = [entity, ...childEntityMetadatas].map(
      ({ discriminatorValue }) => discriminatorValue as Scalar,
    );
    const parts = [
      ...(deleteDateColumn && !this.withDeleted ? [absence(pathOf(deleteDateColumn))] : []),
      ...(discriminatorColumn && tableType === 'entity-child'
        ? [membership(valueAt(pathOf(discriminatorColumn)), classes)]
        : []),
    ];
    return parts.length > 0
      ? toCondition(junction('and', parts), { name, columns, relations: new Map() })
      : undefined;
  }

  #column(column: ColumnMetadata): ModelColumn {
    const { propertyPath: field, databaseName: name, transformer } = column;
    const storage = this.#storageOf(column);
    const converting = transformer ? transformed(storage, [transformer].flat()) : storage;
    return { ...converting, field, name, path: toPath(field) };
  }

  #storageOf(column: ColumnMetadata): Storage {
    if (column.type === Boolean && !column.isArray) return plain('boolean');
    const declared = typeof column.type === 'string' ? column.type : '';
    const type = /^(bool|boolean|simple-.*)$/.test(declared) ? declared : this.driver.normalizeType(column);
    if (column.isArray) return opaque('an array column');
    if (/^(simple-)?enum$/.test(type)) return enumeration(column.enum ?? []);
    if (/^(n?(var)?char|character( varying)?|citext|clob|(tiny|medium|long)?text)$/.test(type))
      return plain('text');
    if (/^(integer|(tiny|small|medium)?int[24]?|year)$/.test(type)) return plain('integer');
    if (/^(bigint|int8)$/.test(type)) return LOOSE_BIGINT;
    if (/^(real|float[48]?|double( precision)?)$/.test(type)) return plain('number');
    if (/^(numeric|decimal)$/.test(type)) return DECIMAL_AS_TEXT;
    if (/^bool/.test(type)) return plain('boolean');
    if (/json/.test(type)) return plain('json');
    if (type === 'uuid') return plain('uuid');
    if (type === 'date') return DAY_AS_TEXT;
    if (!/^(datetime|timestamp)/.test(type)) return opaque(`a ${type} column`);
    // SQLite's own defaults have no fraction. The other drivers write a Date in the zone that they read it in.
    const bound = (date: Date): unknown => {
      const text = date.toISOString().replace('T', ' ');
      return this.dialect === 'sqlite' ? text.replace(/(\.000)?Z$/, '') : date;
    };
    return { type: 'datetime', instants: { bound } };
  }
}

/** The members of a numeric enum are stored as their digits. */
function enumeration(members: readonly (string | number)[]): Storage {
  const storage: Storage = { type: 'text', values: members.map(String) };
  if (members.every((member) => typeof member === 'string')) return storage;
  const convert = (operand: Scalar, isEquality: boolean): Scalar | undefined =>
    isEquality && members.includes(operand as number) ? String(operand) : undefined;
  const remedy = 'Test a numeric enum for equality with its members.';
  return { ...storage, operands: { convert, incomparable: true, remedy } };
}

/** A transformer is code. It is safe where it changes only a value's type, as from a decimal's text to a number. */
function transformed(storage: Storage, transformers: readonly { to(value: unknown): unknown }[]): Storage {
  const spelling = (value: unknown): string =>
    scalarType(value) === 'date' ? scalarKey(value as Date) : String(value);
  const convert = (operand: Scalar, isEquality: boolean): Scalar | undefined => {
    const stored = transformers.reduce<unknown>((value, transformer) => transformer.to(value), operand);
    if (storage.type === 'text' || spelling(stored) !== spelling(operand)) return undefined;
    return storage.operands ? storage.operands.convert(operand, isEquality) : operand;
  };
  const remedy =
    'Its transformer may change values. Query without this condition, and call filter on the result.';
  return { ...storage, operands: { convert, incomparable: true, remedy } };
}
