import type { EntityRecord } from '../../repositories/mapping/forms.js';
import type { Column } from '../../repositories/mapping/table-shape.js';
import { hasExactly } from '../../repositories/saving/duplicate-key.js';
import { SpecwiseError } from '../../rules/expression/errors.js';
import { isAbsent, readPath } from '../../rules/expression/paths.js';
import type { CatalogTable } from './catalog/catalog-table.js';
import { refusedFields } from './catalog/refused-fields.js';
import { classify } from './session/driver-errors.js';
import { insertStatement } from './statements/rows.js';

/** This is thrown to roll back a trial insert that has succeeded. */
class RollBack extends Error {}

/** Only the primary key's index sees a row that row security or a view hides. So this tries an insert, and undoes it. */
export async function isHiddenRow(
  { sql, database, info }: CatalogTable,
  record: EntityRecord,
): Promise<boolean> {
  const { catalogEntry, dialect, mapping } = sql;
  if (!catalogEntry?.hasRowSecurity && !catalogEntry?.isView) return false;
  const isGiven = ({ field, path }: Column): boolean =>
    !info.computed.includes(field) &&
    !(info.notNullWithDefault.has(field) && isAbsent(readPath(record, path)));
  const columns = sql.columns.filter(isGiven);
  const insert = insertStatement(sql, [record], columns, '1 as one', dialect.overridingKey);
  const trial = database.transactions.run(async () => {
    await database.keepingZeroKeys([mapping.key.valuesIn(record)], () => database.execute(insert));
    // A view may stand on a table that cannot roll back, so its row is deleted as well.
    if (!catalogEntry.hasRowSecurity)
      await database.execute(sql.statement('delete', { condition: sql.withKeysOf([record]) }));
    throw new RollBack();
  });
  const error: unknown = await trial.catch((reason: unknown) => reason);
  if (error instanceof SpecwiseError) throw error;
  const failure = classify(dialect, error);
  // A foreign key is checked only after the index has let the row in.
  if (error instanceof RollBack || failure === 'foreignKey') return false;
  if (failure === 'duplicate') return hasExactly(mapping.key, await refusedFields(sql, error, database.run));
  // The trial never reached the index. Under row security the row may well be hidden, but many views allow no insert.
  return catalogEntry.hasRowSecurity;
}
