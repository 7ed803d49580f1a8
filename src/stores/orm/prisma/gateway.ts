import { ValidationError } from '../../../entities/errors.js';
import { UnsupportedError } from '../../../repositories/errors.js';
import type { Mapping, Relation } from '../../../repositories/mapping/mapping.js';
import { keyOfTarget } from '../../../repositories/mapping/records/reading.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { Includes } from '../../contract.js';
import { type Gateway, type RowWrite, valuesToWrite } from '../gateway.js';
import { modelOf } from '../model.js';
import { type Delegate, delegateName, type PrismaHandle } from './client.js';
import type { PrismaModel, PrismaModels } from './models.js';

export function prismaGateway(
  mapping: Mapping,
  client: PrismaHandle,
  { sqlNull }: PrismaModels,
): Gateway<PrismaHandle> {
  const { key } = mapping;
  const { name, primaryKey } = modelOf<PrismaModel>(mapping).original;
  const delegate = (handle: PrismaHandle): Delegate => readPath(handle, [delegateName(name)]) as Delegate;
  const omitted = Object.keys(readPath(client, ['_globalOmit', delegateName(name)]) ?? {});
  const keysOnly = Object.fromEntries(key.fields.map((field) => [field, true]));
  const among = (ids: readonly unknown[]): Fields =>
    key.singleField === undefined
      ? { OR: ids.map((id) => key.fieldsOf(id)) }
      : { [key.singleField]: { in: ids } };
  const linked = [...mapping.relations.values()].filter(({ storeSaves }) => storeSaves);

  const dataOf = (row: RowWrite): Fields => {
    const data = valuesToWrite(mapping, row);
    for (const field in data)
      if (data[field] === null && mapping.columns.get(field)?.type === 'json') data[field] = sqlNull;
    return data;
  };
  const idsIn = (list: unknown, relation: Relation): unknown[] =>
    (Array.isArray(list) ? list : []).map((other) => {
      const id = keyOfTarget(relation, other);
      if (Array.isArray(id)) throw new ValidationError(id);
      return id;
    });
  /** Returns the `connect` and `disconnect` lists for the implicit many-to-many relations that the entity has. */
  const linksOf = async (
    handle: PrismaHandle,
    { record, unmapped, scope }: RowWrite,
    isNew: boolean,
  ): Promise<Fields> => {
    const changes: Fields = {};
    for (const relation of linked.filter(({ field }) => unmapped[field] !== undefined)) {
      const { field, target } = relation;
      const select = { [field]: { select: { [String(target.key)]: true } } };
      const [stored] = isNew
        ? []
        : await delegate(handle).findMany({ where: among([key.idIn(record)]), select });
      const had = new Set(idsIn(stored?.[field], relation));
      const wanted = new Set(idsIn(unmapped[field], relation));
      const missing = (from: Set<unknown>, to: Set<unknown>): Fields[] =>
        [...from].filter((id) => !to.has(id)).map((id) => target.key.fieldsOf(id));
      const [connect, disconnect] = [missing(wanted, had), missing(had, wanted)];
      if (disconnect.length > 0 && scope?.mapping.name === target.name)
        throw new UnsupportedError(
          `Saving ${field} could unlink rows of ${target.name} that are outside within(). Leave it undefined, or save through a repository that sees them.`,
        );
      if (connect.length + disconnect.length > 0)
        changes[field] = isNew ? { connect } : { connect, disconnect };
    }
    return changes;
  };

  return {
    mayHideRows: client.$on === undefined,
    loadsRelations: true,
    hidesColumns: omitted.length > 0,
    selectKeys: (handle, ids, includes) =>
      delegate(handle).findMany({
        where:
          key.singleField !== undefined && mapping.columns.get(key.singleField)?.type === 'integer'
            ? inRuns(key.singleField, ids.map(Number))
            : among(ids),
        ...(includes?.size && { include: includeOf(includes) }),
        ...(!includes &&
          omitted.length > 0 && { omit: Object.fromEntries(omitted.map((field) => [field, false])) }),
      }),
    async insert(handle, rows) {
      const ids: unknown[] = [];
      for (const row of rows) {
        const data = { ...dataOf(row), ...(await linksOf(handle, row, true)) };
        ids.push(key.idIn(await delegate(handle).create({ data, select: keysOnly })));
      }
      return ids;
    },
    async update(handle, rows) {
      for (const row of rows) {
        const parts = key.fieldsOf(key.idIn(row.record));
        const where =
          key.singleField === undefined ? { [primaryKey?.name ?? key.fields.join('_')]: parts } : parts;
        const data = { ...dataOf(row), ...(await linksOf(handle, row, false)) };
        if (Object.keys(data).length > 0) await delegate(handle).update({ where, data, select: keysOnly });
      }
    },
    delete: async (handle, { ids }) => (await delegate(handle).deleteMany({ where: among(ids) })).count,
  };
}

const SHORTEST_RUN = 16;

/** Prisma takes longer over one value of an `in` list than over the row that it finds. So consecutive keys become ranges. */
function inRuns(field: string, ids: readonly number[]): Fields {
  const sorted = ids.toSorted((a, b) => a - b);
  const tests: Fields[] = [];
  const singles: number[] = [];
  for (let first = 0, last = 0; first < sorted.length; first = ++last) {
    while (sorted[last + 1] === Number(sorted[last]) + 1) last++;
    if (last - first + 1 >= SHORTEST_RUN) tests.push({ gte: sorted[first], lte: sorted[last] });
    else singles.push(...sorted.slice(first, last + 1));
  }
  if (singles.length > 0) tests.push({ in: singles });
  return tests.length <= 1
    ? { [field]: tests[0] ?? { in: [] } }
    : { OR: tests.map((test) => ({ [field]: test })) };
}

function includeOf(includes: Includes): Fields {
  const valueOf = (inner: Includes): unknown => (inner.size > 0 ? { include: includeOf(inner) } : true);
  return Object.fromEntries(Array.from(includes, ([{ field }, inner]) => [field, valueOf(inner)]));
}
