export {
  InvalidArgumentError,
  InvalidSpecificationError,
  SpecwiseError,
  UntranslatableError,
} from './expression/errors.js';
export type { ColumnType } from './expression/column-types.js';
export type { Expression, Path, Scalar, Subject } from './expression/expression.js';

export type { Reason } from './evaluation/reasons.js';
export type { Violation } from './evaluation/violations.js';

export { allOf, anyOf, everything, nothing } from './specification/combinators.js';
export type { Field, FieldsOf } from './specification/field-types.js';
export { PredicateSpecification } from './specification/predicate-specification.js';
export { Specification } from './specification/specification.js';
export { where } from './specification/where.js';

export { deserialize, type DeserializeOptions } from './serialization/deserialize.js';
export { InvalidDocumentError } from './serialization/document.js';
export { serialize, type SerializedSpecification } from './serialization/serialize.js';

export { exampleOf } from './reasoning/example.js';
export { equivalent, implies, type ProofOptions, type Verdict } from './reasoning/proofs.js';

export { invariantsOf, uniquenessOf } from './entity/declarations.js';
export type { Invariants, Uniqueable, Uniqueness, Validatable } from './entity/declarations.js';
export { ensureUnique } from './entity/ensure-unique.js';
export { UniquenessError, ValidationError } from './entity/errors.js';
export { unique, type FieldPath, type UniqueKey } from './entity/unique.js';

export type {
  ColumnDefinition,
  EntityFields,
  IdOf,
  RepositoryDefinition,
  StandardSchema,
} from './mapping/definition.js';
export { MappingError } from './mapping/errors.js';

export type { Adapter, Query, Sort } from './storage/adapter.js';
export {
  ConcurrencyError,
  RowNotChangedError,
  TransactionError,
  UnsupportedError,
} from './storage/errors.js';
export type { TransactionOptions, UnitOfWork } from './storage/unit-of-work.js';

export { InvalidCursorError, MultipleResultsError, NotFoundError } from './querying/errors.js';
export { compareBy } from './querying/ordering.js';

export { createRepository } from './repository/create-repository.js';
export type {
  CheckOptions,
  FindOptions,
  OrderBy,
  OrderOptions,
  Page,
  PageOptions,
  ReadRepository,
  Repository,
  SortOptions,
} from './repository/repository.js';
export type { Picked, StoreRepository } from './repository/store-repository.js';
