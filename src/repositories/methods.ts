import type { Violation } from '../rules/evaluation/violations.js';
import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import type { Expression } from '../rules/expression/expression.js';
import { fieldsOf } from '../rules/expression/fields-read.js';
import { someNode } from '../rules/expression/nodes.js';
import { isIterable } from '../rules/expression/objects.js';
import { requireCount, requireOptions } from '../rules/expression/options.js';
import { isAbsent, readPath } from '../rules/expression/paths.js';
import { printValue } from '../rules/expression/print.js';
import { expressionOf } from '../rules/specification/brand.js';
import { everything } from '../rules/specification/combinators.js';
import type { Specification } from '../rules/specification/specification.js';
import type { Includes, Query, Sort, Where } from '../stores/contract.js';
import { MultipleResultsError, NotFoundError } from './errors.js';
import type { Entity } from './mapping/forms.js';
import type { Id } from './mapping/key.js';
import type { Mapping } from './mapping/mapping.js';
import { decodeCursor, encodeCursor } from './querying/cursor.js';
import { toSorts } from './querying/ordering.js';
import type { FindOptions, ReadRepository, Repository } from './repository.js';
import { attempt } from './saving/attempts.js';
import { checkWrittenEntities } from './saving/checking/written-entities.js';
import { type Draft, requireEntity } from './saving/drafts/draft.js';
import { draftOfRoot } from './saving/drafts/owner-keys.js';
import { draftWithSchema, hasSchema } from './saving/drafts/schema.js';
import { domainRules } from './saving/drafts/unique-rules.js';
import type { Mode } from './saving/planning/plan.js';
import { removeOne } from './saving/removal.js';
import { checkDrafts, saveDrafts } from './saving/save.js';
import type { Table } from './table.js';

// A registered symbol, because the ESM and CommonJS builds can both be loaded in one program.
export const INTERNALS = Symbol.for('specwise.repository');

/** What `mapRepository` needs of a repository besides its methods. */
export interface Internals {
  readonly table: Table;
  readonly includes: Includes;
  readonly domainRules: typeof domainRules;
  save(
    records: readonly Entity[],
    mode: Mode,
    beforeCommit: (stored: Entity[]) => Promise<void>,
  ): Promise<unknown>;
  readonly checkWritten: typeof checkWrittenEntities;
}

/** Builds the methods of a repository. They are closures, so that they can be passed around, spread and spied on. */
export function repositoryOf<T, K>(table: Table, includes: Includes): Repository<T, K> {
  const methods = { ...readMethods(table, includes), ...writeMethods(table, includes) };
  const internals: Internals = {
    table,
    includes,
    domainRules,
    save: async (records, mode, beforeCommit) =>
      saveDrafts(table, await drafterOf(table)(records, mode), mode, includes, beforeCommit),
    checkWritten: checkWrittenEntities,
  };
  return { ...methods, [INTERNALS]: () => internals } as unknown as Repository<T, K>;
}

function readMethods(table: Table, includes: Includes): ReadRepository<Entity, unknown> {
  const { mapping, records, store } = table;
  const find = async (where: Where, { orderBy = [], limit, offset }: Partial<Query>): Promise<Entity[]> =>
    records.toEntities(await store.find({ where, orderBy, limit, offset, includes }));
  const single = async (
    specification: Specification<Entity>,
    method: string,
  ): Promise<Entity | undefined> => {
    const found = await find(table.whereOf(specification, method), { limit: 2 });
    if (found.length < 2) return found[0];
    throw new MultipleResultsError(
      `${method}() found more than one entity in ${mapping.name} for ${describe(specification.expression)}. Narrow the rule, or use findFirst().`,
    );
  };
  async function* stream(rule: Expression, orderBy: readonly Sort[]): AsyncGenerator<Entity> {
    for await (const rows of store.stream({ where: table.where(rule), orderBy, includes }))
      for (const entity of records.toEntities(rows)) yield entity;
  }

  return {
    async find(specification = everything(), options = {}) {
      const range = rangeIn(options, 'find', mapping);
      return find(table.whereOf(specification, 'find'), range);
    },
    async findFirst(specification, options = {}) {
      requireOptions(options, 'findFirst', ['orderBy']);
      const orderBy = toSorts(options.orderBy, mapping);
      return (await find(table.whereOf(specification, 'findFirst'), { orderBy, limit: 1 }))[0];
    },
    findOne: (specification) => single(specification, 'findOne'),
    findOneOr: async (specification, nullObject) => (await single(specification, 'findOneOr')) ?? nullObject,
    async getOne(specification) {
      const entity = await single(specification, 'getOne');
      if (entity) return entity;
      throw new NotFoundError(
        `getOne() found no entity in ${mapping.name} for ${describe(specification.expression)}. If that can happen, use findOne().`,
      );
    },
    async findByKey(key) {
      const id = requireId(mapping, mapping.key.fromPublic(key), 'findByKey');
      return (await find(table.where(mapping.key.matching(id)), {}))[0];
    },
    exists: async (specification) => store.exists(table.whereOf(specification, 'exists')),
    count: async (specification = everything()) => store.count(table.whereOf(specification, 'count')),
    async page(specification, options) {
      requireOptions(options, 'page', ['size', 'orderBy', 'after']);
      const { size } = options;
      requireCount(size, 'size', 1);
      const orderBy = toSorts(options.orderBy, mapping);
      const after = isAbsent(options.after) ? undefined : decodeCursor(options.after, mapping, orderBy);
      const where = table.whereOf(specification, 'page');
      const { rows, next } = await store.page({ where, orderBy, size, after, includes });
      const items = records.toEntities(rows);
      return next ? { items, next: encodeCursor(next, mapping, orderBy) } : { items };
    },
    stream: (specification, options = {}) => ({
      [Symbol.asyncIterator]() {
        requireOptions(options, 'stream', ['orderBy']);
        return stream(expressionOf(specification, 'stream'), toSorts(options.orderBy, mapping));
      },
    }),
  };
}

/** Returns what makes a call's drafts. It reads the entities at once, so that a later change to one cannot reach its save. */
export function drafterOf(
  table: Table,
): (given: readonly unknown[], method: string) => Draft[] | Promise<Draft[]> {
  const withSchema = hasSchema(table);
  return (given, method) => {
    const entities = given.map((entity) => requireEntity(entity, method));
    if (!withSchema) return entities.map((entity) => draftOfRoot(table, entity));
    return Promise.all(entities.map((entity) => draftWithSchema(table, entity, method === 'check')));
  };
}

export function requireEntities(entities: unknown): unknown[] {
  if (isIterable(entities)) return [...entities];
  throw new InvalidArgumentError(
    `saveAll() got ${kindOf(entities)}. Pass a list of entities, or use save().`,
  );
}

function writeMethods(
  table: Table,
  includes: Includes,
): Omit<Repository<Entity>, keyof ReadRepository<Entity>> {
  const { mapping, records, store } = table;
  const draftsOf = drafterOf(table);
  const saveOne = async (entity: unknown, mode: Mode): Promise<Entity> =>
    (await saveDrafts(table, await draftsOf([entity], mode), mode, includes))[0] as Entity;

  return {
    async check(entity: unknown, options?: unknown): Promise<Violation[]> {
      const mode = modeIn(options);
      return checkDrafts(table, await draftsOf([entity], 'check'), mode);
    },
    add: (entity) => saveOne(entity, 'add'),
    save: (entity) => saveOne(entity, 'save'),
    async saveAll(entities) {
      return saveDrafts(table, await draftsOf(requireEntities(entities), 'saveAll'), 'save', includes);
    },
    async remove(entity) {
      const { key, version } = mapping;
      const lenient = records.readLeniently(requireEntity(entity, 'remove'));
      // A part of the key may be a foreign key that the entity has only as a reference.
      const parts = key.paths.map((path) => readPath(entity, path) ?? readPath(lenient, path));
      const record = records.withFields(lenient, key.fieldsOf(requireId(mapping, parts, 'remove')));
      if (version !== undefined) record[version] = entity[version];
      await removeOne(table, record, entity);
    },
    async removeWhere(specification) {
      const rule = expressionOf(specification, 'removeWhere');
      return attempt(table, () => store.remove(table.where(rule)));
    },
  };
}

function requireId({ key, name }: Mapping, parts: readonly unknown[], method: string): Id | null {
  const values = key.fields.map((field, at) => {
    if (!isAbsent(parts[at])) return key.requirePart(parts[at], `${method}() of ${name}`);
    const remedy =
      key.singleField === undefined ? `Pass an object with ${String(key)}` : 'Use that of a stored entity';
    throw new InvalidArgumentError(
      `${method}() of ${name} needs the key ${field}, but it is ${kindOf(parts[at])}. ${remedy}.`,
    );
  });
  return key.idFrom(values);
}

/** Checks the options of `find` or `pick`, and returns them as a store gets them. */
export function rangeIn(
  given: FindOptions<Entity, unknown>,
  method: string,
  mapping: Mapping,
): Omit<Query, 'where'> {
  requireOptions(given, method, ['orderBy', 'limit', 'offset']);
  const { limit, offset } = given;
  if (limit !== undefined) requireCount(limit, 'limit', 0);
  if (offset !== undefined) requireCount(offset, 'offset', 0);
  return { orderBy: toSorts(given.orderBy, mapping), limit, offset };
}

/** A number in place of the options is ignored, since `entities.map(repository.check)` passes an index there. */
function modeIn(options: unknown): Mode {
  if (options === undefined || typeof options === 'number') return 'save';
  requireOptions(options, 'check', ['mode']);
  const mode = readPath(options, ['mode']);
  if (mode === undefined || mode === 'save' || mode === 'add') return mode ?? 'save';
  throw new InvalidArgumentError(`check() got ${printValue(mode)} as its mode. Use 'save' or 'add'.`);
}

/** Names a rule by its classes and fields. It leaves out the values, since error messages end up in logs. */
function describe(rule: Expression): string {
  const names = new Set<string>();
  someNode(rule, (node) => {
    if (node.kind === 'named') names.add(node.name);
    return false;
  });
  const fields = fieldsOf(rule).join(', ');
  return `${[...names].join(', ') || 'the rule'}${fields && ` on ${fields}`}`;
}
