export type { OrmOptions, OrmRepository } from '../orm-repository.js';
export { registerSqliteFunctions } from '../../sql/dialects/sqlite/sqlite.js';
export { applySpecification } from './apply-specification.js';
export { TypeOrmStore } from './typeorm-store.js';
export type { InMemoryOptions } from './in-memory/store.js';
export type { OrmStoreOptions } from '../server-dialect.js';
