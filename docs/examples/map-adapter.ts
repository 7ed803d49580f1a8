import { type Adapter, compareBy } from 'specwise';

type Row = Record<string, unknown>;

/** An adapter over a Map, for entities whose key is a counted `id`. */
export function mapAdapter(): Adapter {
  let rows = new Map<unknown, Row>();
  let lastKey = 0;
  let lastWrite: Promise<unknown> = Promise.resolve();

  const put = (record: Row): Row => {
    rows.set(record.id, record);
    lastKey = Math.max(lastKey, Number(record.id));
    return structuredClone(record);
  };

  return {
    select({ where, orderBy, offset = 0, limit = Infinity }) {
      const found = where.filter(rows.values()).sort(compareBy(orderBy));
      return Promise.resolve(structuredClone(found.slice(offset, offset + limit)));
    },
    count: (where) => Promise.resolve(where.filter(rows.values()).length),
    insert: (record) => Promise.resolve(put({ ...record, id: record.id ?? lastKey + 1 })),
    update: (record, where) =>
      Promise.resolve(where.filter(rows.values()).length > 0 ? put(record) : undefined),
    delete: (where) =>
      Promise.resolve(where.filter(rows.values()).filter((row) => rows.delete(row.id)).length),

    // Writes run one at a time, so uniqueness needs no locks.
    transaction(work) {
      const result = lastWrite.then(() => {
        const before = new Map(rows);
        return work().catch((error: unknown) => {
          rows = before;
          throw error;
        });
      });
      lastWrite = result.catch(() => undefined);
      return result;
    },
  };
}
