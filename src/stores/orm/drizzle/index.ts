export type { OrmOptions, OrmRepository } from '../orm-store.js';
export { registerSqliteFunctions } from '../../sql/dialects/sqlite/sqlite.js';
export { type DrizzleRow, DrizzleStore } from './drizzle-store.js';
export { toDrizzle } from './to-drizzle.js';
