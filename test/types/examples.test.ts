import { join } from 'node:path';
import ts from 'typescript';
import { programOf, ROOT, typeErrors } from '../support/compiler.js';

const ENTRIES = [
  '',
  '/store',
  '/memory',
  '/sql',
  '/mongodb',
  '/testing',
  '/drizzle',
  '/typeorm',
  '/prisma',
].map((entry) => `specwise${entry}`);

/** What the examples take for granted. */
const GIVEN = `
import Database from 'better-sqlite3';
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import type { Kysely } from 'kysely';
import type { MongoClient } from 'mongodb';
import type { Adapter, StoreRepository, Uniqueness } from 'specwise';
import type { PrismaModels } from 'specwise/prisma';
import type { OpenTable, Session, Table } from 'specwise/store';
import type { DataSource } from 'typeorm';
declare class Order { id?: number; total: number; paid: boolean; status: string; deletedAt?: Date; customer: { name: string; country: string } }
declare class User { id: number; email: string; team: object; manager?: User }
declare class OrdersOver extends Specification<Order> { constructor(least: number); protected rule(): Specification<Order> }
declare class PrismaBetterSqlite3 { constructor(config: { url: string }); connect(): Promise<unknown> }
declare class PrismaClient {
  constructor(options: { adapter: PrismaBetterSqlite3 });
  user: { findMany: unknown; [key: symbol]: { types: { payload: { scalars: { id: number; email: string }; objects: object } } } };
}
declare const order: Order, user: User, rule: Specification<Order>, error: unknown, find: jest.Mock, request: { body: unknown };
declare const orders: StoreRepository<Order>, users: StoreRepository<User>, employees: StoreRepository<User>, columns: { id: 'integer' };
declare const client: MongoClient, db: Kysely<unknown>, drizzleDb: NodePgDatabase, dataSource: DataSource, prisma: PrismaClient, models: PrismaModels<PrismaClient>;
declare const store: MemoryStore & Pick<TypeOrmStore, 'join'>;
declare function myAdapter(): Adapter;
declare function respond(status: number, body: unknown): void;
const [ordersTable, usersTable] = [pgTable('orders', { total: integer() }), pgTable('users', { email: text() })];
`;

test('every public function and class has an example, and every example compiles', () => {
  const file = join(ROOT, 'test/entries.ts');
  const program = programOf([], { [file]: ENTRIES.map((entry) => `import '${entry}';`).join('\n') });
  const checker = program.getTypeChecker();
  const values = new Map<string, { entry: string; symbol: ts.Symbol }>();
  program.getSourceFile(file)!.statements.forEach((statement, at) => {
    for (const alias of checker.getExportsOfModule(
      checker.getSymbolAtLocation((statement as ts.ImportDeclaration).moduleSpecifier)!,
    )) {
      const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      const isTypeOnly = alias.declarations?.some(ts.isTypeOnlyExportDeclaration);
      if (symbol.flags & ts.SymbolFlags.Value && !isTypeOnly)
        values.set(alias.name, { entry: ENTRIES[at]!, symbol });
    }
  });
  const sources = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(join(ROOT, 'src')));
  const examples = sources.flatMap(({ text }) =>
    Array.from(text.matchAll(/@example\n(.*?)\*\//gs), ([, code]) => code!.replace(/^ *\* ?/gm, '')),
  );
  const imports = Array.from(values, ([name, { entry }]) => `import { ${name} } from '${entry}';`);
  const text = [...imports, GIVEN, ...examples.map((code) => `void async function () {\n${code}\n};`)].join(
    '\n',
  );

  expect(
    [...values]
      .filter(([, { symbol }]) => !symbol.getJsDocTags().some(({ name }) => name === 'example'))
      .map(([name]) => name),
  ).toEqual([]);
  expect(examples.length).toBeGreaterThan(50);
  expect(typeErrors([], { [join(ROOT, 'test/examples.ts')]: text })).toEqual([]);
}, 120_000);
