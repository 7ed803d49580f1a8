// Compiled, never run. Each @ts-expect-error is a test.
import type { Entity, EntityRecord, Row, Table } from 'specwise/store';

export function formsAreKeptApart(table: Table, entity: Entity, record: EntityRecord, row: Row): Entity[] {
  // @ts-expect-error An entity is no row.
  table.records.toEntities([entity]);
  // @ts-expect-error A record has not been stored yet.
  table.records.toEntities([record]);
  return table.records.toEntities([row, { id: 1 }]);
}
