export type { OrmOptions, OrmRepository } from '../orm-repository.js';
export type { PrismaModels } from './models.js';
export { PrismaStore } from './prisma-store.js';
export { withSqliteSupport } from './sqlite.js';
export type { PrismaRepository, PrismaRow } from './types.js';
export type { OrmStoreOptions } from '../server-dialect.js';
