import { MappingError, RowNotChangedError } from '../../repositories/errors.js';
import type { Row } from '../../repositories/mapping/forms.js';
import { DuplicateKeyError } from '../../repositories/saving/duplicate-key.js';
import { chunksOf } from '../../rules/expression/lists.js';
import type { NewRow } from '../base/base-table.js';
import type { RowUpdate, Where } from '../contract.js';
import { duplicateKeyIn } from '../sql/catalog/refused-fields.js';
import type { RowWrite } from './gateway.js';
import { modelOf } from './model.js';
import { OrmReader } from './orm-reader.js';

/** One table of an ORM store. The ORM does each write, and the rows are then loaded again to see what it stored. */
export class OrmTable extends OrmReader {
  async insert(given: readonly NewRow[], omitted: readonly string[]): Promise<Row[]> {
    const { key, columns, version, name } = this.mapping;
    const absent = key.absentIn(given[0]?.record ?? {});
    const hasKeys = absent.length === 0;
    const isWritten = (field: string): boolean =>
      field === version ||
      (hasKeys && key.has(field)) ||
      !(omitted.includes(field) || absent.includes(field));
    const rows = this.#toWrites(given, [...columns.keys()].filter(isWritten));
    if (hasKeys && this.gateway.upserts)
      await this.#requireFreeKeys(rows.map(({ record }) => key.idIn(record)));
    const ids = await this.#write(hasKeys, (handle) => this.gateway.insert(handle, rows));
    if (!ids.includes(null)) return this.#readBack(ids, rows);
    throw new MappingError(
      `The table ${name} gave no ${String(key)} for a new row. Let the ORM make the key, or give the entity one.`,
    );
  }

  async update(given: readonly RowUpdate[], changed: readonly string[]): Promise<Row[]> {
    // A copy that was loaded earlier has an old `updatedAt`. Writing that would keep the ORM from setting a new one.
    const fields = changed.filter((field) => !modelOf(this.mapping).stamped.includes(field));
    if (fields.length === 0) return given.map(({ stored }) => stored);
    const rows = this.#toWrites(given, fields);
    await this.#write(false, (handle) => this.gateway.update(handle, rows));
    const ids = rows.map(({ record }) => this.table.keyOf(record));
    return this.#readBack(ids, rows);
  }

  async delete(where: Where): Promise<number> {
    const { gateway } = this;
    const found = await this.ids(this.toSqlQuery({ where, orderBy: [] }), { forUpdate: true });
    const ids = gateway.mayHideRows ? (await this.byIds(found)).map((row) => this.table.keyOf(row)) : found;
    let count = 0;
    for (const batch of chunksOf(ids, 500)) {
      const rows = { ids: batch, load: () => this.byIds(batch), where: () => this.withIds(batch) };
      count += await this.#write(false, (handle) => gateway.delete(handle, rows));
    }
    return count;
  }

  #toWrites(rows: readonly NewRow[], fields: readonly string[]): RowWrite[] {
    const { scope } = this.table;
    return rows.map(({ record, entity, unmapped }) => ({ record, entity, unmapped, fields, scope }));
  }

  /** A row that the ORM hides once it is written, such as a soft-deleted one, is returned as it was given. */
  async #readBack(given: readonly unknown[], rows: readonly RowWrite[]): Promise<Row[]> {
    const { key, records } = this.mapping;
    const ids = given.map((id) => records.canonicalId(key, id));
    const found = new Map<unknown, Row>((await this.byIds(ids)).map((row) => [key.idIn(row), row]));
    return rows.map(
      ({ record, entity }, at) =>
        found.get(ids[at]) ?? records.instantiate(records.withFields(record, key.fieldsOf(ids[at])), entity),
    );
  }

  /** The ORM's insert would update a row that has the key. The lock keeps such a row from appearing after this check. */
  async #requireFreeKeys(ids: readonly unknown[]): Promise<void> {
    const { key, name } = this.mapping;
    const { unscoped } = this.table;
    await this.lock(ids.map((id) => `key ${String(id)}`).sort());
    for (const batch of key.batches(ids)) {
      const where = unscoped.where(key.matchingAny(batch));
      const taken = await unscoped.store.findClashes({ where, orderBy: [], limit: 1 });
      if (taken.length > 0)
        throw new DuplicateKeyError(() => key.fields, { hiddenRow: { key, error: hiddenByOrm(name) } });
    }
  }

  /** Runs one of the ORM's writes. `hasKeys` says that it inserts rows with keys, which a hidden row might have too. */
  async #write<R>(hasKeys: boolean, task: (handle: object) => Promise<R>): Promise<R> {
    const { sql, database } = this;
    const result = await this.orm.call(task).catch((error: unknown) => {
      throw (
        duplicateKeyIn(error, sql, database.run, hasKeys ? hiddenByOrm(sql.mapping.name) : undefined) ?? error
      );
    });
    database.transactions.current?.session.written.add(sql);
    return result;
  }
}

function hiddenByOrm(table: string): RowNotChangedError {
  return new RowNotChangedError(
    `A row of ${table} has this key, but is hidden, as by soft deletion. Restore it through the ORM first.`,
  );
}
