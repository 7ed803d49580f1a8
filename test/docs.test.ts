import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { ROOT, typeErrors } from './support/compiler.js';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page: string) => readFileSync(join(ROOT, page), 'utf8');

/** A page's code blocks as one module, whose default export runs them in order. */
function programOf(page: string) {
  const code = Array.from(textOf(page).matchAll(/^```ts\n(.*?)^```/gms), ([, block]) => block).join('\n');
  const imports = /^import .*;$/gm;
  return (
    code &&
    `${code.match(imports)!.join('\n')}\nexport default async function run() {\n${code.replace(imports, '')}\n}`
  );
}

// Prisma's page needs a generated client, so `npm run test:package` runs it.
const WITH_CODE = PAGES.filter((page) => page !== 'docs/prisma.md' && programOf(page));

test('the code of every page compiles', () => {
  expect(WITH_CODE.length).toBeGreaterThan(10);
  expect(
    typeErrors([], Object.fromEntries(WITH_CODE.map((page) => [join(ROOT, `${page}.ts`), programOf(page)]))),
  ).toEqual([]);
}, 120_000);

const RUNNABLE = WITH_CODE.filter((page) => page !== 'docs/mongodb.md' || process.env.MONGODB_URL);

test.each(RUNNABLE)('the code of %s runs', async (page) => {
  const { outputText } = ts.transpileModule(programOf(page), {
    compilerOptions: {
      module: ts.ModuleKind.CommonJS,
      target: ts.ScriptTarget.ES2022,
      experimentalDecorators: true,
    },
  });
  const load = (name: string) =>
    jest.requireActual(name.startsWith('.') ? join(ROOT, dirname(page), name.replace(/\.js$/, '')) : name);
  const exports: any = {};
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- Running the page is the test.
  new Function('exports', 'require', outputText)(exports, load);

  await exports.default();
});

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const broken = Array.from(textOf(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)).filter(
    ([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      if (!existsSync(join(ROOT, target))) return true;
      const headings =
        anchor &&
        Array.from(textOf(target).matchAll(/^#+ (.*)/gm), ([, title]) =>
          title!
            .toLowerCase()
            .replace(/[^\w -]/g, '')
            .replaceAll(' ', '-'),
        );
      return headings && !headings.includes(anchor);
    },
  );

  expect(broken.map(([link]) => link)).toEqual([]);
});

test('every export has a doc comment', () => {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  const entries = Object.values(options.paths!).map(([file]) => join(ROOT, file!));
  const program = ts.createProgram(entries, options);
  const checker = program.getTypeChecker();
  const exported = entries.flatMap((file) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!),
  );
  const declared = exported.map((symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
  );

  expect(declared.length).toBeGreaterThan(70);
  expect(
    declared.filter((symbol) => symbol.getDocumentationComment(checker).length === 0).map(({ name }) => name),
  ).toEqual([]);
}, 120_000);
