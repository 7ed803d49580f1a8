export type { KeyShape, KeyValues } from '../entities/key-nodes.js';
export type { Items, JsonValue, Value } from '../repositories/mapping/bound-values.js';
export type {
  Column,
  Condition,
  RelationShape,
  Term as ColumnTerm,
  Test,
} from '../repositories/mapping/table-shape.js';
export { copyValue, decimalText, fitsColumn, UNLOADABLE } from '../repositories/mapping/column-values.js';
export type { Entity, EntityRecord, Row } from '../repositories/mapping/forms.js';
export { isHiddenField, type Key, keyText } from '../repositories/mapping/key.js';
export {
  type LinkTable,
  type Mapping,
  reachableFrom,
  type Relation,
} from '../repositories/mapping/mapping.js';
export { recordBuilder } from '../repositories/mapping/record-builder.js';
export { bindToColumns, requireTranslatable, toCondition } from '../repositories/querying/condition.js';
export {
  hasNullsFirst,
  isAfter,
  keyOrder,
  positionOf,
  sortedValue,
} from '../repositories/querying/ordering.js';
export type { Saves } from '../repositories/repository.js';
export type { Selection } from '../repositories/querying/picking.js';
export type { OwnedRows } from '../repositories/querying/relations.js';
export { declaredKeys } from '../repositories/saving/drafts/declared-keys.js';
export { DuplicateKeyError } from '../repositories/saving/duplicate-key.js';
export { createStoreRepository, type WithStubs } from '../repositories/store-repository.js';
export type { Scope, Table } from '../repositories/table.js';
export { runsCode } from '../rules/expression/nodes.js';
export { compareNumbers, numberText } from '../rules/expression/numbers.js';
export type { Fields } from '../rules/expression/objects.js';
export { readPath } from '../rules/expression/paths.js';
export { type OperatorName, UNITS } from '../rules/expression/term-operators.js';
export { foldCase } from '../rules/expression/text.js';
export type * from './contract.js';
export { BaseTable, type NewRow, type SelectedPage } from './base/base-table.js';
export type { Session } from './levels.js';
export { pause } from './pause.js';
export { Transactions } from './transactions.js';
