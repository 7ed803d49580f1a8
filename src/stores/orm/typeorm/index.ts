export type { OrmOptions, OrmRepository } from '../orm-store.js';
export { registerSqliteFunctions } from '../../sql/dialects/sqlite/sqlite.js';
export { applySpecification } from './apply-specification.js';
export { TypeOrmStore } from './typeorm-store.js';
