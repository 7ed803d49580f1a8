export type { Column, Link } from '../repositories/mapping/source.js';
export { copyValue } from '../repositories/mapping/column-values.js';
export type { Entity, EntityRecord, Row } from '../repositories/mapping/forms.js';
export { isHiddenField, type Key, keyText } from '../repositories/mapping/key.js';
export type { Mapping, Relation } from '../repositories/mapping/mapping.js';
export { recordBuilder } from '../repositories/mapping/record-builder.js';
export { requireTranslatable } from '../repositories/querying/condition.js';
export { isAfter, keyOrder, positionOf } from '../repositories/querying/ordering.js';
export type { Selection } from '../repositories/querying/picking.js';
export { DuplicateKeyError } from '../repositories/saving/duplicate-key.js';
export { createStoreRepository } from '../repositories/store-repository.js';
export type { Scope, Table } from '../repositories/table.js';
export { runsCode } from '../rules/expression/nodes.js';
export type { Fields } from '../rules/expression/objects.js';
export { readPath } from '../rules/expression/paths.js';
export type {
  Batch,
  Capabilities,
  ClashQuery,
  FindQuery,
  Includes,
  LinkChanges,
  LockNames,
  OpenTable,
  PageQuery,
  Position,
  RowChange,
  RowLock,
  RowUpdate,
  StoreTable,
  TableChanges,
  TableInfo,
  Where,
  WrittenRows,
} from './contract.js';
export type { NewRow } from './base/writing.js';
export { BaseTable, type SelectedPage } from './base/base-table.js';
export { type Session, Transactions } from './transactions.js';
