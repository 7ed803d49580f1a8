import { RowNotChangedError } from '../../repositories/errors.js';
import { asRow, type Row } from '../../repositories/mapping/forms.js';
import type { Verifier, Where } from '../contract.js';
import type { RowWrite, Written } from './gateway.js';
import { modelOf } from './model.js';
import { OrmReader } from './orm-reader.js';
import { surelySatisfies } from './rule-check.js';
import { noteLoadedStamps } from './stamps.js';
import { asStoredKey } from './stored-key.js';

/** The written rows that have not yet been found by their unique keys. */
const unverified = new WeakSet<Row>();

/** The layer of a table in an ORM store that loads written rows again, and makes sure that they are stored as checked. */
export abstract class OrmVerifier extends OrmReader {
  readonly verifier: Verifier = {
    needsLookup: (row) => unverified.has(row),
    requireMissed: (row, { expression }) => {
      if (surelySatisfies(this.mapping, expression, row)) throw this.rewritten(expression);
    },
  };

  /** A row that the ORM hides once it is written, such as a soft-deleted one, is returned as it was given. */
  protected async readBack(
    ids: readonly unknown[],
    writes: readonly RowWrite[],
    written: Written,
  ): Promise<Row[]> {
    const { key, records } = this.mapping;
    const claims = writes.length === 1 ? writes[0]?.claims : undefined;
    const verified = claims && (await this.#loadByClaims(ids[0], claims, written));
    if (verified) return [this.#withItsReferences(verified, writes[0])];
    const found = new Map<unknown, Row>((await this.byIds(ids)).map((row) => [key.idIn(row), row]));
    for (const [at, write] of writes.entries()) {
      const row = found.get(ids[at]);
      if (row) unverified.add(this.#withItsReferences(row, write));
    }
    await this.#requireStored(ids.filter((id) => !found.has(id)));
    return writes.map(
      ({ record, entity }, at) =>
        found.get(ids[at]) ?? records.instantiate(records.withFields(record, key.fieldsOf(ids[at])), entity),
    );
  }

  /** TypeORM takes a key that loads as an object for an entity, and then writes no foreign key to it. */
  #withItsReferences(row: Row, write: RowWrite | undefined): Row {
    const { relations, name } = this.mapping;
    for (const { isReference, foreignKey, field } of relations.values()) {
      if (!isReference || !asStoredKey(foreignKey).columns.some(({ isTransformed }) => isTransformed))
        continue;
      const wanted = foreignKey.idIn(write?.record);
      if (wanted !== null && wanted !== foreignKey.idIn(row))
        throw new RowNotChangedError(
          `The ORM did not store ${field} of ${name} as it was given, so the write was undone. Let the key that it refers to load as text or a number.`,
        );
    }
    return row;
  }

  /** Loads and verifies a row in one statement. It gives `undefined` if that takes more, as when a value was rounded. */
  async #loadByClaims(id: unknown, claims: Where, { rows, areWhole }: Written): Promise<Row | undefined> {
    const { gateway, sql, mapping } = this;
    const query = this.queryForIds([id], claims);
    if ('select' in gateway) {
      const own = { where: this.fragment(query), orderBy: [], limit: undefined, includes: undefined };
      const found = await this.load((handle) => gateway.select(handle, own));
      return found.length === 1 && mapping.key.idIn(found[0]) === id ? found[0] : undefined;
    }
    // The ORM's write has returned the row. That is final unless a trigger has run since.
    const triggerTest = this.model.entry?.isPlain ? sql.dialect.triggerTest?.(sql.name, 'update') : undefined;
    const [row] = areWhole && (triggerTest ?? !sql.dialect.hasLateTriggers) ? rows : [];
    if (!row) return undefined;
    const results = await this.database.execute(
      sql.statement(`select ${triggerTest ?? 0} as triggered`, query),
    );
    if (results.rows.length !== 1 || Number(results.rows[0]?.triggered) !== 0) return undefined;
    noteLoadedStamps(mapping, modelOf(mapping).stamped, rows);
    return asRow(row);
  }

  async #requireStored(ids: readonly unknown[]): Promise<void> {
    const { key, name } = this.mapping;
    const { unscoped } = this.table;
    for (const batch of this.batchesOf(ids)) {
      const found = await unscoped.store.findClashes({
        where: unscoped.where(key.matchingAny(batch)),
        orderBy: [],
      });
      if (found.length < batch.length)
        throw new RowNotChangedError(
          `The row of ${name} was not found by its ${String(key)} after it was written, so the write was undone. ` +
            'Either a trigger or row security kept it out, or the key is stored as another value. Give the key as it would load.',
        );
    }
  }
}
