import { MappingError, notChanged } from '../../repositories/errors.js';
import { sameAsLoaded } from '../../repositories/mapping/column-values.js';
import type { Entity, Row } from '../../repositories/mapping/forms.js';
import type { Column, Condition } from '../../repositories/mapping/table-shape.js';
import { DuplicateKeyError } from '../../repositories/saving/duplicate-key.js';
import { chunksOf } from '../../rules/expression/lists.js';
import type { Fields } from '../../rules/expression/objects.js';
import { readPath } from '../../rules/expression/paths.js';
import type { NewRow } from '../base/base-table.js';
import { removeDependants } from '../base/writing.js';
import type { RowUpdate, TableChanges, Where, WrittenRows } from '../contract.js';
import { duplicateKeyIn } from '../sql/catalog/refused-fields.js';
import { inStatementSizes } from '../sql/statements/rows.js';
import type { Fragment, Located, RowWrite, Written } from './gateway.js';
import { keepJsonDigits } from './json-digits.js';
import { modelOf } from './model.js';
import { OrmVerifier } from './orm-verifier.js';
import { rowsFailing } from './rule-check.js';
import { noteWrittenStamps } from './stamps.js';
import { fieldsToInsert, fieldsToUpdate, hiddenByOrm, requireFreeKeys } from './written-fields.js';

/** How many rows one of the ORM's writes is given. */
const MOST_ROWS = 500;

/** One table of an ORM store. The ORM does each write, and the rows are then loaded again to see what it stored. */
export class OrmTable extends OrmVerifier {
  override async write(changes: readonly TableChanges[]): Promise<WrittenRows> {
    const { gateway } = this;
    const rows = changes[0]?.rows ?? [];
    if (gateway.beforeSave && rows.length > 1)
      await this.#write(false, async (handle) => gateway.beforeSave?.(handle, rows));
    return super.write(changes);
  }

  untilIdle(): Promise<void> | undefined {
    return this.database.transactions.current?.session.connection.untilIdle?.();
  }

  async insert(given: readonly NewRow[], omitted: readonly string[]): Promise<Row[]> {
    const { key, name } = this.mapping;
    const record = given[0]?.record ?? {};
    const hasKeys = key.absentIn(record).length === 0;
    const fields = fieldsToInsert(this.mapping, record, omitted);
    const rows = given.map((row) => this.#toWrite(row, fields));
    if (hasKeys && this.gateway.upserts)
      await requireFreeKeys(
        this.table,
        rows.map((row) => key.idIn(row.record)),
      );
    const results: Written[] = [];
    for (const group of inStatementSizes(this.sql, rows, MOST_ROWS))
      results.push(
        await this.database.keepingZeroKeys(
          group.map((row) => key.storedValuesOf(key.idIn(row.record))),
          () => this.#write(hasKeys, (handle) => this.gateway.insert(handle, group)),
        ),
      );
    const ids = results.flatMap((result) => result.rows.map((row) => key.idIn(row)));
    if (!ids.includes(null)) return this.readBack(ids, rows, results[0] ?? { rows: [] });
    throw new MappingError(
      `The table ${name} gave no ${String(key)} for a new row. Let the ORM make the key, or give the entity one.`,
    );
  }

  async update(given: readonly RowUpdate[], changed: readonly string[]): Promise<Row[]> {
    const { mapping, table } = this;
    const updates = given
      .map((row) => ({ ...row, fields: fieldsToUpdate(mapping, row, changed) }))
      .filter(({ fields }) => fields.length > 0);
    if (updates.length === 0) return given.map(({ stored }) => stored);
    const ids = updates.map(({ record }) => table.keyOf(record));
    const restorers = [];
    for (const { stored, fields } of updates) restorers.push(await this.#keepJsonDigits(stored, fields));

    const rows = updates.map((row) => this.#toWrite(row, row.fields));
    const written = await this.#write(false, (handle) => this.gateway.update(handle, rows)).catch(
      async (error: unknown) => {
        // An update never writes the key. If that was refused, the ORM has missed the row and tried to insert it.
        throw error instanceof DuplicateKeyError && this.gateway.upserts && (await error.isOn(mapping.key))
          ? this.inexactKey()
          : error;
      },
    );
    const results = new Map<Row, Row>();
    for (const [at, row] of (await this.readBack(ids, rows, written)).entries()) {
      const { stored, fields } = updates[at] as (typeof updates)[number];
      // A view's trigger may do the work and report nothing, so an update counts as skipped only if nothing has changed.
      if (written.hasSkipped && this.#areSame(row, stored, fields)) throw notChanged(mapping.name);
      noteWrittenStamps(mapping, modelOf(mapping), stored, row, fields);
      await restorers[at]?.(row);
      results.set(stored, row);
    }
    return given.map(({ stored }) => results.get(stored) ?? stored);
  }

  #keepJsonDigits(stored: Row, fields: readonly string[]): ReturnType<typeof keepJsonDigits> {
    const itsRow = (): Condition => this.queryForIds([this.table.keyOf(stored)]).condition;
    return keepJsonDigits(this.model, this.database, stored, fields, itsRow);
  }

  /** For entities that the ORM is about to update by a cascade, this returns what restores the digits of their JSON. */
  async keepJsonDigitsOf(entities: readonly Entity[]): Promise<() => Promise<void>> {
    const { mapping, table } = this;
    const columns = [...mapping.columns.values()].filter(({ type }) => type === 'json');
    const given = new Map<unknown, Entity>(
      columns.length > 0 ? entities.map((entity) => [table.keyOf(entity), entity]) : [],
    );
    given.delete(null);
    const restorers = new Map<unknown, (updated: Row) => Promise<void>>();
    for (const [id, stored] of await table.findForWriteBy(mapping.key, [...given.keys()], 'none')) {
      const isChanged = ({ path }: Column): boolean =>
        readPath(given.get(id), path) !== undefined &&
        !sameAsLoaded(readPath(given.get(id), path), readPath(stored, path));
      const restore = await this.#keepJsonDigits(
        stored,
        columns.filter(isChanged).map(({ field }) => field),
      );
      if (restore) restorers.set(id, restore);
    }
    return async () => {
      for (const row of await this.byIds([...restorers.keys()])) await restorers.get(table.keyOf(row))?.(row);
    };
  }

  #areSame(left: Fields, right: Fields, fields: Iterable<string>): boolean {
    const { columns, records } = this.mapping;
    const own = [...fields].filter((field) => columns.has(field));
    return (
      own.length > 0 &&
      own.every((field) => sameAsLoaded(records.valueIn(left, field), records.valueIn(right, field)))
    );
  }

  delete(where: Where): Promise<number> {
    return this.remove(where);
  }

  override async remove(where: Where, _expected?: number, given?: Entity): Promise<number> {
    const { gateway, mapping, table } = this;
    const rule = this.ruleOf(where);
    const found = await this.ids(await this.prepare({ where, orderBy: [] }), { forUpdate: true });
    let count = 0;
    for (const batch of chunksOf(found, MOST_ROWS).flatMap((chunk) => this.batchesOf(chunk))) {
      const rows = await this.byIds(batch);
      if (rows.length === 0) continue;
      // An earlier batch may have changed these rows through a foreign key, so those that fail are asked for again.
      const failing = rowsFailing(mapping, rule, rows).map((row) => table.keyOf(row));
      if (
        failing.length > 0 &&
        (count === 0 || (await this.ids(this.queryForIds(failing, where))).length > 0)
      )
        throw this.rewritten(rule);
      const before = new Map<unknown, Row>(rows.map((row) => [table.keyOf(row), mapping.records.copy(row)]));
      const ids = [...before.keys()];
      await removeDependants(table, ids);
      const removal = { ids, rows, where: () => this.withIds(ids), given, scope: table.scope };
      await this.#write(false, (handle) => gateway.delete(handle, removal));
      // A trigger or an extension that has changed the row in place of deleting it has removed it in its own way.
      for (const row of await this.byIds(await this.ids(this.queryForIds(ids))))
        if (this.#areSame(row, before.get(table.keyOf(row)) ?? {}, mapping.columns.keys()))
          throw notChanged(mapping.name);
      count += rows.length;
    }
    return count;
  }

  #toWrite({ record, entity, unmapped, claims }: NewRow, fields: readonly string[]): RowWrite & Located {
    const where = (): Fragment => this.withIds([this.table.keyOf(record)]);
    return { record, entity, unmapped, claims, fields, scope: this.table.scope, where };
  }

  /** Runs one of the ORM's writes. `hasKeys` says that it inserts rows with keys, which a hidden row might have too. */
  async #write<R>(hasKeys: boolean, task: (handle: object) => Promise<R>): Promise<R> {
    const { sql, database } = this;
    // A write that fails may have sent several statements, so it counts from its start.
    database.transactions.current?.session.written.add(sql);
    return this.orm.call(task).catch((error: unknown) => {
      throw (
        duplicateKeyIn(error, sql, database.run, hasKeys ? hiddenByOrm(sql.mapping.name) : undefined) ?? error
      );
    });
  }
}
