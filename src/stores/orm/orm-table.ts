import { takenViolation } from '../../entities/clash.js';
import { UniquenessError } from '../../entities/errors.js';
import { IndexRefusal, RowNotChangedError } from '../../repositories/errors.js';
import { withFields } from '../../repositories/mapping/copy.js';
import { MappingError } from '../../repositories/mapping/errors.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import { spelt } from '../../repositories/mapping/records/reading.js';
import { absentKeyParts } from '../../repositories/saving/drafts/keys.js';
import { chunksOf } from '../../rules/expression/lists.js';
import type { Fields } from '../../rules/expression/objects.js';
import type { Filter, Given, RowUpdate, StoreAdapter } from '../contract.js';
import { isTheKey, refusedFields } from '../sql/catalog/refused-fields.js';
import { classify } from '../sql/session/driver-errors.js';
import type { RowWrite } from './gateway.js';
import { modelOf } from './model.js';
import { OrmReader } from './orm-reader.js';

/** One model's primitives. The ORM writes, and the library locks on its connection. */
export class OrmAdapter<Handle> extends OrmReader<Handle> implements StoreAdapter {
  readonly builtIn = true;
  readonly loadsRelations = this.gateway.loadsRelations;

  related(mapping: Mapping): OrmAdapter<Handle> {
    return new OrmAdapter(this.orm, mapping);
  }

  async insert(
    records: readonly Fields[],
    omitted: readonly string[],
    given: readonly Given[] = [],
  ): Promise<Fields[]> {
    const { mapping, gateway } = this;
    const left = [...omitted, ...absentKeyParts(mapping, records[0] ?? {})].filter(
      (field) => field !== mapping.version,
    );
    const isKeyed = records.length > 0 && mapping.key.of(records[0]) !== null;
    const rows = records.map((record, at) => {
      const fields = [...mapping.columns.keys()].filter(
        (field) => !left.includes(field) || (isKeyed && mapping.key.has(field)),
      );
      return { record, given: given[at] as Given, fields };
    });
    if (isKeyed && gateway.upserts) await this.#requireFree(records.map((record) => mapping.key.of(record)));
    const ids = await this.#write(isKeyed, (handle) => gateway.insert(handle, rows));
    if (ids.includes(null))
      throw new MappingError(
        `The table ${mapping.name} gave no ${String(mapping.key)} for a new row. Let the ORM make the key, or give the entity one.`,
      );
    return this.#readBack(ids, rows);
  }

  async update(updates: readonly RowUpdate[], changed: readonly string[]): Promise<Fields[]> {
    const { stamped = [] } = modelOf(this.mapping);
    // A loaded copy has an older stamp, and writing that would freeze it.
    const fields = changed.filter((field) => !stamped.includes(field));
    if (fields.length === 0) return updates.map(({ stored }) => stored);
    const rows = updates.map(({ record, given }) => ({ record, given, fields }));
    await this.#write(false, (handle) => this.gateway.update(handle, rows));
    return this.#readBack(
      updates.map(({ record }) => this.mapping.key.of(record)),
      rows,
    );
  }

  async delete(filter: Filter): Promise<number> {
    const { mapping, gateway } = this;
    const found = await this.ids({ ...filter, orderBy: [], forUpdate: true });
    const ids = gateway.mayHide ? (await this.byIds(found)).map((entity) => mapping.key.of(entity)) : found;
    let count = 0;
    for (const batch of chunksOf(ids, 500))
      count += await this.#write(false, (handle) =>
        gateway.delete(
          handle,
          batch,
          () => this.byIds(batch),
          () => this.fragment(this.withIds(batch)),
        ),
      );
    return count;
  }

  transaction<R>(work: () => Promise<R>): Promise<R> {
    return this.orm.database.transactions.run(work);
  }

  lock(names: readonly string[] | 'table'): Promise<void> {
    return this.orm.database.lock(this.table.name, names);
  }

  tryLock(names: readonly string[] | 'table'): Promise<boolean> {
    return this.orm.database.tryLock(this.table.name, names);
  }

  repeats(error: unknown, tries: number): Promise<boolean> {
    return this.orm.database.repeats(error, tries);
  }

  /** A row that the ORM hides once it is written stays as it was given. */
  async #readBack(ids: readonly unknown[], rows: readonly RowWrite[]): Promise<Fields[]> {
    const { mapping } = this;
    const spelling = ids.map((id) =>
      mapping.key.idOf(mapping.key.valuesOf(id).map((value, at) => spelt(this.table.keys[at], value))),
    );
    const found = new Map((await this.byIds(spelling)).map((entity) => [mapping.key.of(entity), entity]));
    return rows.map(({ record, given }, at) => {
      const id = spelling[at] ?? null;
      return (
        found.get(id) ??
        (mapping.restore?.(withFields(mapping, record, mapping.key.fieldsOf(id)), given.entity) as Fields)
      );
    });
  }

  /** Under a lock on each key, so that a rival cannot store it between this look and the ORM's own. */
  async #requireFree(ids: readonly unknown[]): Promise<void> {
    const { key, name } = this.mapping;
    await this.lock(ids.map((id) => `key ${String(id)}`).sort());
    for (const batch of key.batches(ids)) {
      if ((await this.ids({ ...this.withIds(batch), orderBy: [], limit: 1, everyRow: true })).length === 0)
        continue;
      throw new IndexRefusal(undefined, (mayUpdate) =>
        Promise.resolve(mayUpdate ? hiddenByOrm(name) : new UniquenessError([takenViolation(key.fields)])),
      );
    }
  }

  async #write<R>(isKeyed: boolean, task: (handle: Handle) => Promise<R>): Promise<R> {
    const { table, orm } = this;
    try {
      const result = await orm.call(task);
      orm.database.transactions.current?.session.written.add(table);
      return result;
    } catch (error) {
      if (classify(table.dialect, error) !== 'duplicate') throw error;
      throw new IndexRefusal(error, async (mayUpdate) => {
        const fields = await refusedFields(table, error, orm.database.run);
        const isHiddenRow = mayUpdate && isKeyed && isTheKey(table, fields);
        return isHiddenRow
          ? hiddenByOrm(this.mapping.name)
          : new UniquenessError([takenViolation(fields)], { cause: error });
      });
    }
  }
}

function hiddenByOrm(table: string): RowNotChangedError {
  return new RowNotChangedError(
    `A row of ${table} has this key, but is hidden, as by soft deletion. Restore it through the ORM first.`,
  );
}
