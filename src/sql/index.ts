export type { DialectName } from './dialects/index.js';
export { registerSqliteFunctions } from './dialects/sqlite.js';
export { SqlStore, type SqlRepository } from './sql-store.js';
