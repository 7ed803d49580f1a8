export type { DialectName } from './dialects/index.js';
export { registerSqliteFunctions } from './dialects/sqlite.js';
export { SqlStore } from './sql-store.js';
export type { SqlRepository } from './sql-store.js';
