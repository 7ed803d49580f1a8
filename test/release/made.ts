// What the library at hand makes of the samples.
import { join } from 'node:path';
import { createRepository, everything, type ReadRepository, type Specification } from 'specwise';
import type { SqlStore } from 'specwise/sql';
import ts from 'typescript';
import { mapAdapter } from '../../docs/examples/map-adapter.js';
import { programOf, ROOT } from '../support/compiler.js';
import { ITEMS, KEYS, LOCKED, SCOPED_KEYS } from './samples.js';

/** By entry: `Name` for a value, and `type Name` for what is a type alone. */
export function exportedNames() {
  const { paths = {} } = programOf([]).getCompilerOptions();
  const files = Object.entries(paths).map(([entry, [file]]) => [entry, join(ROOT, file!)] as const);
  const program = programOf(files.map(([, file]) => file));
  const checker = program.getTypeChecker();
  const nameOf = (symbol: ts.Symbol) => {
    const { flags } = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    const isValue =
      flags & ts.SymbolFlags.Value && !symbol.declarations?.some(ts.isTypeOnlyExportDeclaration);
    return isValue ? symbol.name : `type ${symbol.name}`;
  };
  return Object.fromEntries(
    files.map(([entry, file]) => {
      const module = checker.getSymbolAtLocation(program.getSourceFile(file)!)!;
      return [entry, checker.getExportsOfModule(module).map(nameOf).sort()];
    }),
  );
}

export function indexNames(store: SqlStore) {
  return Object.fromEntries(
    [...KEYS, ...SCOPED_KEYS].map(([name, uniqueness]) => {
      const statements = store.repository({ ...ITEMS, uniqueness }).uniqueIndexes(LOCKED);
      return [name, statements.map((statement) => /uq_\w+/.exec(statement)![0])];
    }),
  );
}

/** What an adapter's `lock` is asked for. */
export async function lockNames(uniqueness: (entity: any) => Specification<any>) {
  const asked: unknown[] = [];
  const lock = (names: unknown) => Promise.resolve(void asked.push(names));
  await createRepository({ ...mapAdapter(), lock }, { ...ITEMS, uniqueness }).save(LOCKED);
  return asked;
}

/** The cursor after each row but the last, and the order of the rows. */
export async function cursors(repository: ReadRepository<any>, orderBy: any) {
  const ids = (await repository.find(everything(), { orderBy })).map(({ id }) => id);
  const after = [];
  for (let size = 1; size < ids.length; size++)
    after.push((await repository.page(everything(), { size, orderBy })).next);
  return { orderBy, ids, after };
}

export async function expectSamePages(repository: ReadRepository<any>, orderings: any[]) {
  for (const { orderBy, ids, after } of orderings) {
    for (const [index, cursor] of after.entries()) {
      const { items } = await repository.page(everything(), { size: 10, orderBy, after: cursor });
      expect([orderBy, items.map(({ id }) => id)]).toEqual([orderBy, ids.slice(Number(index) + 1)]);
    }
  }
}
