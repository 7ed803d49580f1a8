import type { Violation } from '../evaluation/violations.js';
import { InvalidArgumentError } from '../expression/errors.js';
import type { Expression, Scalar } from '../expression/expression.js';
import { ALWAYS, someNode } from '../expression/nodes.js';
import { type Fields, isObject, kindOf } from '../expression/objects.js';
import { requireCount, requireOptions } from '../expression/options.js';
import { fieldsOf, isAbsent } from '../expression/paths.js';
import { printValue } from '../expression/print.js';
import type { IdOf, RepositoryDefinition } from '../mapping/definition.js';
import { toMapping } from '../mapping/mapping.js';
import { decodeCursor, encodeCursor } from '../querying/cursor.js';
import { MultipleResultsError, NotFoundError } from '../querying/errors.js';
import { toSorts } from '../querying/ordering.js';
import { readAll, readPage } from '../querying/paging.js';
import { Table } from '../querying/table.js';
import { attempt } from '../saving/attempts.js';
import { checkDraft } from '../saving/check.js';
import { draftOf } from '../saving/drafts/adoption.js';
import { type Draft, requireEntity } from '../saving/drafts/draft.js';
import { draftWithSchema, hasSchema } from '../saving/drafts/schema.js';
import type { Mode } from '../saving/plan.js';
import { removeOne, removeRows } from '../saving/removal.js';
import { saveDrafts } from '../saving/save.js';
import { expressionOf } from '../specification/brand.js';
import { toOperand } from '../specification/operands.js';
import type { Specification } from '../specification/specification.js';
import type { Adapter } from '../storage/adapter.js';
import { asStoreAdapter } from '../storage/store-adapter.js';
import type { Repository } from './repository.js';

const PRIMITIVES = ['select', 'count', 'insert', 'update', 'delete', 'transaction'] as const;

/** Derives the whole repository, with its rules enforced, from an adapter's few primitives. */
export function createRepository<T, K = IdOf<T>>(
  adapter: Adapter,
  definition: RepositoryDefinition<T, K>,
): Repository<T, K> {
  const missing = PRIMITIVES.filter((name) => !isObject(adapter) || typeof adapter[name] !== 'function');
  if (missing.length > 0)
    throw new InvalidArgumentError(`The adapter lacks methods. Add: ${missing.join(', ')}.`);
  const mapping = toMapping(definition);
  return repositoryOf(new Table(mapping, asStoreAdapter(adapter, mapping)));
}

/** The methods are closures, so they can be passed around, spread and spied on. */
export function repositoryOf<T, K>(table: Table): Repository<T, K> {
  const { mapping, adapter } = table;

  const ruleOrAll = (specification: unknown, method: string): Expression =>
    specification === undefined ? ALWAYS : expressionOf(specification, method);

  const givenKey = (key: unknown, method: string): Scalar | null => {
    if (!isAbsent(key)) return toOperand(key, `${method}() of ${mapping.name}`);
    throw new InvalidArgumentError(
      `${method}() of ${mapping.name} needs the key ${mapping.key}, but it is ${kindOf(key)}. Use that of a stored entity.`,
    );
  };

  const single = async (specification: unknown, method: string): Promise<Fields | undefined> => {
    const where = expressionOf(specification, method);
    const records = await table.select(where, { limit: 2 });
    if (records.length < 2) return (await table.load(records))[0];
    throw new MultipleResultsError(
      `${method}() found more than one entity in ${mapping.name} for ${describe(where)}. Narrow the rule, or use findFirst().`,
    );
  };

  const withSchema = hasSchema(table);
  const draftsOf = (given: readonly unknown[], method: string): Draft[] | Promise<Draft[]> => {
    const entities = given.map((entity) => requireEntity(entity, method));
    if (!withSchema) return entities.map((entity) => draftOf(table, entity));
    return Promise.all(entities.map((entity) => draftWithSchema(table, entity, method === 'check')));
  };

  const saveOne = async (entity: unknown, mode: Mode): Promise<Fields> =>
    (await saveDrafts(table, await draftsOf([entity], mode), mode))[0] as Fields;

  const repository: Repository<Fields, unknown> = {
    async find(specification, options = {}) {
      requireOptions(options, 'find', ['orderBy', 'limit', 'offset']);
      const { limit, offset } = options;
      if (limit !== undefined) requireCount(limit, 'limit', 0);
      if (offset !== undefined) requireCount(offset, 'offset', 0);
      const orderBy = toSorts(options.orderBy, mapping);
      return table.load(await table.select(ruleOrAll(specification, 'find'), { orderBy, limit, offset }));
    },
    async findFirst(specification, options = {}) {
      requireOptions(options, 'findFirst', ['orderBy']);
      const orderBy = toSorts(options.orderBy, mapping);
      return (
        await table.load(await table.select(expressionOf(specification, 'findFirst'), { orderBy, limit: 1 }))
      )[0];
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
    findByKey: async (key) =>
      (await table.load(await table.select(table.hasKey(givenKey(key, 'findByKey')))))[0],
    exists: async (specification) => table.exists(expressionOf(specification, 'exists')),
    count: async (specification) => adapter.count(table.filter(ruleOrAll(specification, 'count'))),
    async page(specification, options) {
      requireOptions(options, 'page', ['size', 'orderBy', 'after']);
      requireCount(options.size, 'size', 1);
      const orderBy = toSorts(options.orderBy, mapping);
      const after = isAbsent(options.after) ? undefined : decodeCursor(options.after, mapping, orderBy);
      const where = expressionOf(specification, 'page');
      const { items, next } = await readPage(table, { where, orderBy, size: options.size, after });
      return next ? { items, next: encodeCursor(next, mapping, orderBy) } : { items };
    },
    stream: (specification: Specification<Fields>, options = {}) => ({
      [Symbol.asyncIterator]() {
        requireOptions(options, 'stream', ['orderBy']);
        return readAll(table, expressionOf(specification, 'stream'), toSorts(options.orderBy, mapping));
      },
    }),
    async check(entity: unknown, options?: unknown): Promise<Violation[]> {
      const mode = modeIn(options);
      return checkDraft(table, (await draftsOf([entity], 'check'))[0] as Draft, mode);
    },
    add: (entity) => saveOne(entity, 'add'),
    save: (entity) => saveOne(entity, 'save'),
    async saveAll(entities: unknown) {
      if (!isObject(entities) || !(Symbol.iterator in entities)) {
        throw new InvalidArgumentError(
          `saveAll() got ${kindOf(entities)}. Pass a list of entities, or use save().`,
        );
      }
      return saveDrafts(table, await draftsOf([...(entities as Iterable<unknown>)], 'saveAll'), 'save');
    },
    async remove(entity) {
      const key = givenKey(requireEntity(entity, 'remove')[mapping.key], 'remove');
      const seen: Fields = {
        ...(adapter.autonomy && table.records.fittingValues(entity)),
        [mapping.key]: key,
      };
      if (mapping.version !== undefined) seen[mapping.version] = entity[mapping.version];
      await attempt(table, () => removeOne(table, seen));
    },
    async removeWhere(specification) {
      const where = expressionOf(specification, 'removeWhere');
      return attempt(table, () => removeRows(table, where));
    },
  };
  return repository as unknown as Repository<T, K>;
}

/** `check` may be handed to `map`, whose index is no option. */
function modeIn(options: unknown): Mode {
  if (options === undefined || typeof options === 'number') return 'save';
  requireOptions(options, 'check', ['mode']);
  const { mode = 'save' } = options as { mode?: unknown };
  if (mode === 'save' || mode === 'add') return mode;
  throw new InvalidArgumentError(`check() got ${printValue(mode)} as its mode. Use 'save' or 'add'.`);
}

/** A rule by its classes and fields. Errors end up in logs, so they leave the values out. */
function describe(rule: Expression): string {
  const names = new Set<string>();
  someNode(rule, (node) => {
    if (node.kind === 'named') names.add(node.name);
    return false;
  });
  const fields = fieldsOf(rule).join(', ');
  return `${[...names].join(', ') || 'the rule'}${fields && ` on ${fields}`}`;
}
