import { kindOf } from '../../../rules/expression/errors.js';
import { getOrMake } from '../../../rules/expression/lists.js';
import { isObject } from '../../../rules/expression/objects.js';
import { MappingError } from '../../errors.js';
import { Key } from '../key.js';
import {
  type Definition,
  type Mapping,
  reachableFrom,
  refuseMapping,
  type Relation,
  type RelationEntry,
} from '../mapping.js';
import { ColumnRecords } from '../records/column-records.js';
import { ObjectRecords } from '../records/object-records.js';
import type { Records } from '../records/records.js';
import type { Column, Join } from '../table-shape.js';
import { isName, resolveColumns } from './columns.js';
import { requireKnownOptions, requireNoLoadedCycle, requireRevivable, requireSchema } from './options.js';

/** The mapping of a user's definition. Its relations, and the hidden columns that they need, are added afterwards. */
class DeclaredMapping implements Mapping {
  readonly name: string;
  readonly version: string | undefined;
  readonly relations = new Map<string, Relation>();
  #records: Records | undefined;

  constructor(
    readonly definition: Definition,
    readonly key: Key,
    readonly hasColumns: boolean,
    readonly columns = new Map<string, Column>(),
  ) {
    ({ name: this.name, version: this.version } = definition);
  }

  get records(): Records {
    return (this.#records ??= this.hasColumns ? new ColumnRecords(this) : new ObjectRecords(this));
  }
}

/** A chain of relations gets this long only if a function in it makes a new definition at each call. */
const LONGEST_CHAIN = 200;

export function toMapping(definition: unknown): Mapping {
  const mapping = new Resolver().resolve(definition, undefined, undefined, 0);
  const cleared = new Set<Mapping>();
  for (const start of reachableFrom(mapping)) requireNoLoadedCycle(start, [], cleared);
  return mapping;
}

class Resolver {
  /** The mappings made so far, by definition and then by the owner's foreign key, which adds a column to a child. */
  readonly #known = new Map<unknown, Map<string, DeclaredMapping>>();

  resolve(
    given: unknown,
    parent: Mapping | undefined,
    ownerKey: readonly string[] | undefined,
    depth: number,
  ): DeclaredMapping {
    const variants = getOrMake(this.#known, given, () => new Map());
    const variant = JSON.stringify(ownerKey ?? []);
    const known = variants.get(variant);
    const mapping = known ?? withoutRelations(given);
    const { name, definition, hasColumns } = mapping;
    const fail = (problem: string): never => refuseMapping(name, problem);
    if (parent && parent.hasColumns !== hasColumns)
      fail(
        `and that of ${parent.name} are related, but only one lists columns. List them in both or in neither.`,
      );
    if (known) return known;
    if (depth > LONGEST_CHAIN)
      fail('has relations without end. Let each function return a definition that is made once.');
    variants.set(variant, mapping);
    for (const [field, entry] of Object.entries(definition.relations ?? {}))
      if (entry) mapping.relations.set(field, this.#relation(mapping, field, entry, depth));
    requireRevivable(mapping);
    return mapping;
  }

  #relation(mapping: DeclaredMapping, field: string, entry: RelationEntry, depth: number): Relation {
    const { name, columns } = mapping;
    const { one, many, through } = entry;
    const fail = (problem: string): never => refuseMapping(name, problem);
    const malformed = (remedy: string): never => fail(`has a malformed relation ${field}. ${remedy}`);
    const isEmbedded = entry.embedded === true;
    if (isEmbedded && (!many || through || entry.owned === false))
      malformed(
        'Only a list that the entity owns can be embedded, so give it many, and neither through nor owned: false.',
      );
    // An embedded list needs no foreign key in a document, but is planned like any other.
    const implied = isEmbedded ? mapping.key.fields.map((part) => `${name}_${field}_${part}`) : undefined;
    const foreignKey = namesIn(through ? through.foreignKey : (entry.foreignKey ?? implied));
    if (!one === !many || !foreignKey || field.includes('.') || (one && through))
      return malformed('Give a single field either one or many, and a foreignKey.');
    if ([...columns.values()].some(({ path }) => path[0] === field))
      fail(`has ${field} as both a column and a relation. Remove the column: the relation saves the key.`);
    const given = one ?? many;
    const definition = typeof given === 'function' ? given() : given;
    const target = this.resolve(definition, mapping, many && !through ? foreignKey : undefined, depth + 1);
    const common = { field, target, isEager: entry.load !== false, isOwned: false, isReference: false };
    if (one) return referenceTo(common, mapping, foreignKey);
    if (!through) {
      const { key, join } = foreignKeyIn(target, mapping, foreignKey, field);
      const isOwned = entry.owned !== false;
      const joinKeys = [mapping.key, key] as const;
      return {
        ...common,
        kind: 'many',
        foreignKey: key,
        join: reversed(join),
        joinKeys,
        isOwned,
        isEmbedded,
      };
    }

    const otherKey = namesIn(through.otherKey);
    const hasOtherKey = otherKey && otherKey.join() !== foreignKey.join();
    if (!isName(through.name) || !hasOtherKey || entry.foreignKey !== undefined)
      return malformed('Give through a name, a foreignKey and an otherKey that differs.');
    const key = new Key([...new Set([...foreignKey, ...otherKey])].map((column) => `#${column}`));
    const links = new DeclaredMapping({ name: through.name, key: key.fields }, key, mapping.hasColumns);
    const { key: ownerKey, join } = foreignKeyIn(links, mapping, foreignKey, field);
    const toTarget = { ...referenceTo(common, links, otherKey), field: 'target', isEager: false };
    links.relations.set(toTarget.field, toTarget);
    return {
      ...common,
      kind: 'many',
      foreignKey: ownerKey,
      joinKeys: [mapping.key, ownerKey],
      linkTable: Object.assign(links, { ownerKey, toTarget }),
      join: toTarget.join,
      through: { name: through.name, join: reversed(join) },
    };
  }
}

function referenceTo(
  common: Pick<Relation, 'field' | 'target' | 'isEager'>,
  holder: DeclaredMapping,
  columns: readonly string[],
): Relation {
  const { key, join } = foreignKeyIn(holder, common.target, columns, common.field);
  const joinKeys = [key, common.target.key] as const;
  return { ...common, kind: 'one', foreignKey: key, join, joinKeys, isReference: true, isOwned: false };
}

function withoutRelations(given: unknown): DeclaredMapping {
  if (isObject(given)) requireKnownOptions(given);
  if (!isObject(given) || !isName(given.name))
    throw new MappingError(
      `A repository's definition needs a name, but got ${kindOf(isObject(given) ? given.name : given)}. Write { name: 'orders', key: 'id' }.`,
    );
  const definition = given as Definition;
  const { name } = definition;
  const fields =
    namesIn(definition.key) ??
    refuseMapping(name, `needs a key: a field, or a list of different ones. Add one, such as key: 'id'.`);
  requireSchema(definition);
  const key = new Key(fields);
  const hasColumns = definition.columns !== undefined;
  return new DeclaredMapping(definition, key, hasColumns, resolveColumns(definition, key));
}

/** Finds the fields of `holder` that hold the key of `target`. A column that no field maps is added as a hidden one. */
function foreignKeyIn(
  holder: DeclaredMapping,
  target: Mapping,
  foreignKey: readonly string[],
  relation: string,
): { key: Key; join: Join } {
  if (foreignKey.length !== target.key.fields.length)
    refuseMapping(
      holder.name,
      `joins ${relation} on ${foreignKey.join(', ')}, but the key of ${target.name} is ${String(target.key)}. List one column for each of its fields, in that order.`,
    );
  const join: [Column, Column][] = [];
  const fields = foreignKey.map((name, at) => {
    const field = [...holder.columns.values()].find((column) => column.name === name)?.field ?? `#${name}`;
    const key = target.columns.get(target.key.fields[at] ?? '');
    if (!key) return field;
    const scale = key.scale !== undefined && { scale: key.scale };
    const objectId = key.isObjectId && { isObjectId: key.isObjectId };
    const column = holder.columns.get(field) ?? {
      field,
      path: [field],
      name,
      type: key.type,
      ...scale,
      ...objectId,
    };
    const problem = `joins ${relation} on columns of different types. Give ${name} the key's type.`;
    if (column.type !== key.type || column.isObjectId !== key.isObjectId || column.list)
      refuseMapping(holder.name, problem);
    holder.columns.set(field, column);
    join.push([column, key]);
    return field;
  });
  return { key: new Key(fields), join };
}

export function reversed(join: Join): Join {
  return join.map(([near, far]) => [far, near]);
}

function namesIn(given: unknown): readonly string[] | undefined {
  const names: unknown[] = [given].flat();
  return names.length > 0 && names.every(isName) && new Set(names).size === names.length ? names : undefined;
}
