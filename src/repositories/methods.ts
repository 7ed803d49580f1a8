import type { Violation } from '../rules/evaluation/violations.js';
import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import type { Expression } from '../rules/expression/expression.js';
import { ALWAYS, someNode } from '../rules/expression/nodes.js';
import { type Fields, isObject } from '../rules/expression/objects.js';
import { requireCount, requireOptions } from '../rules/expression/options.js';
import { fieldsOf, isAbsent, readPath } from '../rules/expression/paths.js';
import { printValue } from '../rules/expression/print.js';
import { expressionOf } from '../rules/specification/brand.js';
import { toOperand } from '../rules/specification/operands.js';
import type { Specification } from '../rules/specification/specification.js';
import type { Query } from '../stores/adapter/adapter.js';
import { readAll, readPage } from '../stores/base/paging.js';
import { NO_INCLUDES } from '../stores/contract.js';
import { withFields } from './mapping/copy.js';
import type { Mapping } from './mapping/mapping.js';
import { decodeCursor, encodeCursor } from './querying/cursor.js';
import { MultipleResultsError, NotFoundError } from './querying/errors.js';
import { toSorts } from './querying/ordering.js';
import { findIn } from './querying/relations.js';
import type { FindOptions, Repository } from './repository.js';
import { attempt } from './saving/attempts.js';
import { checkDraft } from './saving/checking/before-write.js';
import { type Draft, requireEntity } from './saving/drafts/draft.js';
import { draftOf } from './saving/drafts/owner-keys.js';
import { draftWithSchema, hasSchema } from './saving/drafts/schema.js';
import type { Mode } from './saving/planning/plan.js';
import { removeOne, removeRows } from './saving/removal.js';
import { saveDrafts } from './saving/save.js';
import type { Table } from './table.js';

/** The methods are closures, so they can be passed around, spread and spied on. */
export function repositoryOf<T, K>(table: Table, includes = NO_INCLUDES): Repository<T, K> {
  const { mapping, adapter } = table;

  const ruleOrAll = (specification: unknown, method: string): Expression =>
    specification === undefined ? ALWAYS : expressionOf(specification, method);

  const givenKey = (parts: readonly unknown[], method: string): unknown => {
    const { key, name } = mapping;
    const values = parts.map((part, at) => {
      if (!isAbsent(part)) return toOperand(part, `${method}() of ${name}`);
      const remedy =
        key.only === undefined ? `Pass an object with ${String(key)}` : 'Use that of a stored entity';
      throw new InvalidArgumentError(
        `${method}() of ${name} needs the key ${key.fields[at] ?? ''}, but it is ${kindOf(part)}. ${remedy}.`,
      );
    });
    return key.idOf(values);
  };
  const find = (rule: Expression, options: Partial<Query> = {}): Promise<Fields[]> =>
    findIn(table, rule, options, includes);
  const single = async (specification: unknown, method: string): Promise<Fields | undefined> => {
    const where = expressionOf(specification, method);
    const found = await find(where, { limit: 2 });
    if (found.length < 2) return found[0];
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
    (await saveDrafts(table, await draftsOf([entity], mode), mode, includes))[0] as Fields;

  const repository: Repository<Fields, unknown> = {
    async find(specification, options = {}) {
      const range = rangeIn(options, 'find', mapping);
      return find(ruleOrAll(specification, 'find'), range);
    },
    async findFirst(specification, options = {}) {
      requireOptions(options, 'findFirst', ['orderBy']);
      const orderBy = toSorts(options.orderBy, mapping);
      return (await find(expressionOf(specification, 'findFirst'), { orderBy, limit: 1 }))[0];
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
    findByKey: async (key) => (await find(table.hasKey(givenKey(mapping.key.partsIn(key), 'findByKey'))))[0],
    exists: async (specification) => table.exists(expressionOf(specification, 'exists')),
    count: async (specification) => adapter.count(table.filter(ruleOrAll(specification, 'count'))),
    async page(specification, options) {
      requireOptions(options, 'page', ['size', 'orderBy', 'after']);
      requireCount(options.size, 'size', 1);
      const orderBy = toSorts(options.orderBy, mapping);
      const after = isAbsent(options.after) ? undefined : decodeCursor(options.after, mapping, orderBy);
      const where = expressionOf(specification, 'page');
      const { items, next } = await readPage(table, { where, orderBy, size: options.size, after }, includes);
      return next ? { items, next: encodeCursor(next, mapping, orderBy) } : { items };
    },
    stream: (specification: Specification<Fields>, options = {}) => ({
      [Symbol.asyncIterator]() {
        requireOptions(options, 'stream', ['orderBy']);
        return readAll(
          table,
          expressionOf(specification, 'stream'),
          toSorts(options.orderBy, mapping),
          includes,
        );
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
      return saveDrafts(
        table,
        await draftsOf([...(entities as Iterable<unknown>)], 'saveAll'),
        'save',
        includes,
      );
    },
    async remove(entity) {
      const { key } = mapping;
      requireEntity(entity, 'remove');
      const fitting = mapping.typed ? table.records.fittingValues(entity) : {};
      const parts = key.paths.map((path) => readPath(entity, path) ?? readPath(fitting, path));
      const seen = withFields(mapping, fitting, key.fieldsOf(givenKey(parts, 'remove')));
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

/** The options of `find`, checked. */
export function rangeIn(options: FindOptions<Fields>, method: string, mapping: Mapping): Partial<Query> {
  requireOptions(options, method, ['orderBy', 'limit', 'offset']);
  const { limit, offset } = options;
  if (limit !== undefined) requireCount(limit, 'limit', 0);
  if (offset !== undefined) requireCount(offset, 'offset', 0);
  return { orderBy: toSorts(options.orderBy, mapping), limit, offset };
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
