export {
  InvalidArgumentError,
  InvalidSpecificationError,
  SpecwiseError,
  UntranslatableError,
} from './rules/expression/errors.js';
export type { ColumnType } from './rules/expression/column-types.js';
export type { Expression, Path, Scalar, Subject, Term } from './rules/expression/expression.js';

export type { Reason } from './rules/evaluation/reasons.js';
export type { Violation } from './rules/evaluation/violations.js';

export { allOf, anyOf, everything, ifGiven, nothing } from './rules/specification/combinators.js';
export { defineOperator, type OperatorOptions } from './rules/specification/define-operator.js';
export type { Duration, Field, FieldsOf, Sorted } from './rules/specification/field-types.js';
export { PredicateSpecification } from './rules/specification/predicate-specification.js';
export { Specification } from './rules/specification/specification.js';
export { where } from './rules/specification/where.js';

export { deserialize, type DeserializeOptions } from './rules/serialization/deserialize.js';
export { InvalidDocumentError } from './rules/serialization/document.js';
export { serialize, type SerializedSpecification } from './rules/serialization/serialize.js';

export { exampleOf } from './rules/reasoning/example.js';
export { equivalent, implies, type ProofOptions, type Verdict } from './rules/reasoning/proofs.js';

export { invariantsOf, uniquenessOf } from './entities/declarations.js';
export type { Invariants, Uniqueable, Uniqueness, Validatable } from './entities/declarations.js';
export { ensure } from './entities/ensure.js';
export { ensureUnique } from './entities/ensure-unique.js';
export { UniquenessError, ValidationError } from './entities/errors.js';
export { unique, type FieldPath, type UniqueKey } from './entities/unique.js';

export type {
  ColumnDefinition,
  EntityFields,
  IdOf,
  RepositoryDefinition,
  StandardSchema,
} from './repositories/mapping/definition.js';

export {
  ConcurrencyError,
  InvalidCursorError,
  MappingError,
  MultipleResultsError,
  NotFoundError,
  RowNotChangedError,
  TransactionError,
  UnsupportedError,
} from './repositories/errors.js';
export { compareBy } from './repositories/querying/ordering.js';
export type {
  CheckOptions,
  FindOptions,
  Order,
  OrderBy,
  OrderOptions,
  Page,
  PageOptions,
  ReadRepository,
  Repository,
  SortOptions,
  TransactionOptions,
  UnitOfWork,
} from './repositories/repository.js';
export {
  type DomainMapping,
  type MappedRepository,
  mapRepository,
} from './repositories/domain/map-repository.js';
export type { Picked, StoreRepository } from './repositories/store-repository.js';

export { type Adapter, createRepository } from './stores/adapter/adapter.js';
export type { Query, Sort } from './stores/contract.js';
