export type { OrmOptions, OrmRepository } from '../orm-repository.js';
export { registerSqliteFunctions } from '../../sql/dialects/sqlite/sqlite.js';
export { DrizzleStore } from './drizzle-store.js';
export { toDrizzle } from './to-drizzle.js';
export type { DrizzleRepository, DrizzleRow } from './types.js';
export type { OrmStoreOptions } from '../server-dialect.js';
