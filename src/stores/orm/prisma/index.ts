export type { OrmOptions, OrmRepository } from '../orm-store.js';
export type { PrismaModels } from './models.js';
export { type PrismaRow, PrismaStore } from './prisma-store.js';
export { withSqliteSupport } from './sqlite.js';
