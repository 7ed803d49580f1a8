import type { Row } from '../../../repositories/mapping/forms.js';
import { columnOf, type Mapping } from '../../../repositories/mapping/mapping.js';
import { type Fields, setField } from '../../../rules/expression/objects.js';
import type { Journal } from '../../memory/memory-database.js';
import type { Slot } from '../../memory/memory-table.js';
import { asModelColumn } from '../columns/model-column.js';
import { type RowWrite, valuesToWrite } from '../gateway.js';
import { linkChanges, listedLinks } from '../links.js';
import { modelOf } from '../model.js';
import { asStoredKey } from '../stored-key.js';
import type { InMemoryGateway } from './in-memory-table.js';
import type { SchemaTables } from './tables.js';
import { compared, encoded, loaded } from './values.js';

/** The gateway of an ORM whose rows are plain objects, and which writes just what it is given. */
export function plainGateway(mapping: Mapping, tables: SchemaTables): InMemoryGateway {
  const { name, key } = mapping;
  const { columns } = modelOf(mapping);

  const build = (kept: Fields): Row =>
    Object.fromEntries(columns.map((column) => [column.field, loaded(column, kept[column.name] ?? null)]));
  const byColumn = (own: Mapping, values: Fields): Fields =>
    Object.fromEntries(
      Object.entries(values).map(([field, value]) => [
        columnOf(own, field).name,
        encoded(asModelColumn(columnOf(own, field)), value),
      ]),
    );
  const keptKey = (own: Mapping, id: unknown): Fields =>
    tables.kept(own.name, byColumn(own, own.key.fieldsOf(id)));
  const slotsOf = (id: unknown): Slot[] => {
    const own = asStoredKey(key).columns;
    return tables.matching(name, own, own, keptKey(mapping, id), 'current');
  };

  /** Makes the links of each many-to-many relation that the entity has equal to its list. */
  const link = (journal: Journal, row: RowWrite, kept: Fields): void => {
    for (const relation of listedLinks(mapping, row)) {
      const { through, join, target } = relation;
      const [[owner, toOwner] = [], [toTarget, far] = []] = [through?.join[0], join[0]];
      if (!through || !owner || !toOwner || !toTarget || !far) continue;
      const slots = tables.matching(
        through.name,
        [asModelColumn(toOwner)],
        [asModelColumn(owner)],
        kept,
        'current',
      );
      const idOf = ({ current = {} }: Slot): unknown =>
        target.key.idFromStored([compared(asModelColumn(toTarget), current)]);
      const { added, dropped } = linkChanges(relation, row, slots.map(idOf));
      tables.delete(
        journal,
        through.name,
        slots.filter((slot) => dropped.includes(idOf(slot))),
      );
      for (const id of added)
        tables.insert(journal, through.name, {
          [toOwner.name]: kept[owner.name],
          [toTarget.name]: keptKey(target, id)[far.name],
        });
    }
  };

  return {
    build,
    relate: (row, field, value) => setField(row, field, value),

    insert: (_, writes) =>
      tables.write((journal) => ({
        rows: writes.map((row) => {
          const kept = tables.insert(journal, name, byColumn(mapping, valuesToWrite(mapping, row)));
          link(journal, row, kept);
          return build(kept);
        }),
      })),

    update: (_, writes) =>
      tables.write((journal) => {
        for (const row of writes)
          for (const slot of slotsOf(key.idIn(row.record))) {
            const values = byColumn(mapping, valuesToWrite(mapping, row));
            if (Object.keys(values).length > 0) tables.update(journal, name, slot, values);
            link(journal, row, slot.current ?? {});
          }
        return { rows: [] };
      }),

    delete: (_, { ids }) => tables.write((journal) => tables.delete(journal, name, ids.flatMap(slotsOf))),
  };
}
