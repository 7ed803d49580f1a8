import type { Relation } from '../../repositories/mapping/mapping.js';
import type { PickedColumn } from '../../repositories/querying/picking.js';
import type { Table } from '../../repositories/table.js';
import { groupBy } from '../../rules/expression/lists.js';
import { type Fields, isObject } from '../../rules/expression/objects.js';
import { readPath, toPath } from '../../rules/expression/paths.js';
import { asModelColumn } from './columns/model-column.js';

/** Puts into loaded rows the columns that `pick` names and that the ORM has left out, as for `select: false` or `omit`. */
export async function loadHiddenColumns(
  root: Table,
  rows: readonly Fields[],
  columns: readonly PickedColumn[],
): Promise<void> {
  const holderPath = ({ via }: PickedColumn): string[] =>
    (via as readonly Relation[]).flatMap(({ field }) => toPath(field));
  for (const group of groupBy(columns, (picked) => holderPath(picked).join('.')).values()) {
    const [first] = group;
    const holders = rows.map((row) => readPath(row, holderPath(first))).filter(isObject);
    const hidden = group
      .map(({ column }) => asModelColumn(column))
      .filter(({ isUnselected, path }) => isUnselected === true || readPath(holders[0], path) === undefined);
    if (hidden.length === 0 || holders.length === 0) continue;
    const table = root.tableOf((first.via.at(-1) as Relation | undefined)?.target ?? root.mapping);
    const ids = [...new Set(holders.map((holder) => table.keyOf(holder)))].filter((id) => id !== null);
    const whole = await table.findForWriteBy(table.mapping.key, ids, 'none');
    for (const holder of holders)
      for (const { path } of hidden) {
        const inner = path.slice(0, -1).reduce((outer, step) => (outer[step] ??= {}) as Fields, holder);
        inner[path.at(-1) ?? ''] = readPath(whole.get(table.keyOf(holder)), path);
      }
  }
}
