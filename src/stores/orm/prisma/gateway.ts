import type { Mapping } from '../../../repositories/mapping/mapping.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { Includes } from '../../contract.js';
import { type Gateway, type RowWrite, valuesToWrite } from '../gateway.js';
import { linkChanges, listedLinks, targetIds } from '../links.js';
import { modelOf } from '../model.js';
import {
  type Delegate,
  delegateName,
  isExtended,
  overridesDeleteAlone,
  type PrismaHandle,
} from './client.js';
import { amongKeys, hasInstant, takesList } from './key-filters.js';
import { uniqueKeyOf } from './model.js';
import type { PrismaModel, PrismaModels } from './models.js';
import { staying } from './requests.js';

/** Prisma splits a long `in` by itself, but not a long `OR`, and takes SQLite to allow 999 parameters. */
const MOST_PARAMETERS = 900;

export function prismaGateway(
  mapping: Mapping,
  client: PrismaHandle,
  { sqlNull, jsonNull = sqlNull }: PrismaModels,
): Gateway<PrismaHandle> {
  const { key } = mapping;
  const model = modelOf<PrismaModel>(mapping).original;
  const { name } = model;
  const call = <Action extends keyof Delegate>(
    handle: PrismaHandle,
    action: Action,
    args: Fields,
    mustStayAlone = false,
  ): ReturnType<Delegate[Action]> => {
    const delegate = readPath(handle, [delegateName(name)]) as Delegate;
    const send = (): Promise<unknown> => delegate[action](args);
    const result = isExtended(client)
      ? staying(handle, { model: name, action, mustStayAlone }, send)
      : send();
    return result as ReturnType<Delegate[Action]>;
  };
  const omitted = Object.keys(readPath(client, ['_globalOmit', delegateName(name)]) ?? {});
  const allColumns = omitted.length > 0 && {
    omit: Object.fromEntries(omitted.map((field) => [field, false])),
  };
  const keysOnly = { select: Object.fromEntries(key.fields.map((field) => [field, true])) };
  // An extension, such as an audit log, expects the whole row as the result of a write.
  const returned = isExtended(client) ? {} : keysOnly;
  /** A single row can be verified without loading it again, unless an extension may change what a load gives. */
  const returnsWhole = (rows: readonly RowWrite[]): boolean =>
    rows.length === 1 && rows[0]?.claims !== undefined && !isExtended(client);
  const among = (ids: readonly unknown[]): Fields => amongKeys(mapping, ids);
  const compound = uniqueKeyOf(model)?.name ?? key.fields.join('_');
  const uniquely = (id: unknown): Fields =>
    key.singleField === undefined ? { [compound]: key.fieldsOf(id) } : key.fieldsOf(id);
  const jsonFields = model.fields.filter(({ type, isList }) => type === 'Json' && !isList);

  const dataOf = (row: RowWrite): Fields => {
    const data = valuesToWrite(mapping, row);
    // JSON's null loads as null too, and is the only one that a required field can hold.
    for (const { name: field, isRequired } of jsonFields)
      if (data[field] === null) data[field] = isRequired ? jsonNull : sqlNull;
    return data;
  };
  /** Returns the `connect` and `disconnect` lists for the implicit many-to-many relations that the entity has. */
  const linksOf = async (handle: PrismaHandle, row: RowWrite, isNew: boolean): Promise<Fields> => {
    const changes: Fields = {};
    for (const relation of listedLinks(mapping, row)) {
      const { field, target } = relation;
      const select = { [field]: { select: { [String(target.key)]: true } } };
      const [stored] = isNew
        ? []
        : await call(handle, 'findMany', { where: among([key.idIn(row.record)]), select });
      const { added, dropped } = linkChanges(relation, row, targetIds(relation, stored?.[field]));
      const [connect, disconnect] = [added, dropped].map((ids) => ids.map((id) => target.key.fieldsOf(id)));
      if (added.length + dropped.length > 0) changes[field] = isNew ? { connect } : { connect, disconnect };
    }
    return changes;
  };

  /** Returns `undefined` if no row was updated. */
  const updateOne = async (
    handle: PrismaHandle,
    row: RowWrite,
    isWhole: boolean,
  ): Promise<Fields | undefined> => {
    const id = key.idIn(row.record);
    const [own, links] = [dataOf(row), await linksOf(handle, row, false)];
    const data = { ...own, ...links };
    if (Object.keys(data).length === 0) return {};
    // `update` finds a row only by its exact key.
    if (hasInstant(mapping) && Object.keys(links).length === 0)
      return (await call(handle, 'updateMany', { where: among([id]), data })).count > 0 ? {} : undefined;
    return call(handle, 'update', { where: uniquely(id), data, ...(isWhole ? allColumns : returned) }).catch(
      (error: unknown) => {
        // This code also stands for a missing row at the other end of a link.
        if (readPath(error, ['code']) === 'P2025' && Object.keys(links).length === 0) return undefined;
        throw error;
      },
    );
  };

  return {
    mayHideRows: isExtended(client),
    mayRewrite: () => isExtended(client),
    loadsRelations: true,
    hidesColumns: omitted.length > 0,
    ...((!takesList(mapping) || isExtended(client)) && {
      mostKeys: Math.floor(MOST_PARAMETERS / key.fields.length / (hasInstant(mapping) ? 2 : 1)),
    }),
    ...(isExtended(client) && {
      async requireSameSettings(handle: PrismaHandle) {
        await call(handle, 'findMany', { take: 0, ...keysOnly }, true);
      },
    }),
    selectKeys: async (handle, ids, includes) =>
      call(handle, 'findMany', {
        where: among(ids),
        // An extension may give every query a page size that it has not set itself.
        ...(isExtended(client) && { take: ids.length + 1 }),
        ...(includes?.size && { include: includeOf(includes) }),
        ...(!includes && allColumns),
      }),
    async insert(handle, writes) {
      const [rows, areWhole]: [Fields[], boolean] = [[], returnsWhole(writes)];
      for (const row of writes) {
        const data = { ...dataOf(row), ...(await linksOf(handle, row, true)) };
        rows.push(await call(handle, 'create', { data, ...(areWhole ? allColumns : returned) }));
      }
      return { rows, areWhole };
    },
    async update(handle, writes) {
      const results: (Fields | undefined)[] = [];
      for (const row of writes) results.push(await updateOne(handle, row, returnsWhole(writes)));
      const rows = results.filter((row) => row !== undefined);
      const areWhole = returnsWhole(writes) && key.idIn(rows[0]) !== null;
      return { rows, areWhole, hasSkipped: rows.length < results.length };
    },
    async delete(handle, { ids }) {
      if (!overridesDeleteAlone(client, name)) await call(handle, 'deleteMany', { where: among(ids) });
      else for (const id of ids) await call(handle, 'delete', { where: uniquely(id) });
    },
  };
}

function includeOf(includes: Includes): Fields {
  const valueOf = (inner: Includes): unknown => (inner.size > 0 ? { include: includeOf(inner) } : true);
  return Object.fromEntries(Array.from(includes, ([{ field }, inner]) => [field, valueOf(inner)]));
}
