export type { DialectName } from './dialects/index.js';
export { registerSqliteFunctions } from './dialects/sqlite/sqlite.js';
export type { StoreOptions } from './session/sql-database.js';
export { SqlStore, type SqlRepository } from './sql-store.js';
