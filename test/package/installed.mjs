// npm run test:package. It installs the packed library in empty projects, and so needs the npm registry and Chromium.
// With FROM_GIT=1 it also installs the last commit from a git URL, which takes minutes.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import {
  mkdirSync,
  readFileSync,
  cpSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { after, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { titleUnderStrictPolicy } from './browser.mjs';
import { assertions, PEERS, ROOT } from './typed-programs.mjs';

const scratch = mkdtempSync(join(tmpdir(), 'specwise-'));
after(() => rmSync(scratch, { recursive: true }));

function run(cwd, command, ...args) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, encoding: 'utf8' });
  assert.equal(status, 0, `${command} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout.trim();
}

run('.', 'npm', 'pack', '--pack-destination', scratch);
const tarball = join(scratch, readdirSync(scratch)[0]);

function project(...packages) {
  const folder = mkdtempSync(join(scratch, 'project-'));
  cpSync('test/package/project', folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  run(folder, 'npm', 'install', '--no-audit', '--no-fund', ...packages);
  return folder;
}

/** better-sqlite3 can take minutes to build, so the drivers are those of this repository. */
function withDrivers(folder) {
  for (const name of ['better-sqlite3', 'pg', 'mysql2'])
    symlinkSync(resolve('node_modules', name), join(folder, 'node_modules', name));
  return folder;
}

function runs(folder, ...scripts) {
  for (const script of scripts) assert.equal(run(folder, process.execPath, script), 'done');
}

/** As ESM and as CommonJS. */
function compiles(folder, program, ...flags) {
  const files = ['typed.mts', 'typed.cts'];
  for (const file of files) writeFileSync(join(folder, file), program);
  run(
    folder,
    resolve('node_modules/.bin/tsc'),
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    ...flags,
    ...files,
  );
}

/** Compiles a copy of a store's source, in which the public entries are those of the installed package. */
function compilesOutside(folder, store) {
  cpSync(`src/stores/${store}`, join(folder, 'own'), { recursive: true });
  for (const name of readdirSync(join(folder, 'own'), { recursive: true }).filter((own) =>
    own.endsWith('.ts'),
  )) {
    const up = '../'.repeat(name.split('/').length);
    const text = readFileSync(join(folder, 'own', name), 'utf8');
    writeFileSync(
      join(folder, 'own', name),
      text.replaceAll(`'../${up}index.js'`, "'specwise'").replaceAll(`'${up}index.js'`, "'specwise/store'"),
    );
  }
  const types = ['--typeRoots', resolve('node_modules/@types'), '--types', 'node'];
  const flags = [
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2023',
    '--noUncheckedIndexedAccess',
    ...types,
  ];
  run(folder, resolve('node_modules/.bin/tsc'), ...flags, 'own/index.ts');
}

test('publint and are-the-types-wrong find nothing', () => {
  run('.', 'npx', 'publint', '--strict', tarball);
  run('.', 'npx', 'attw', tarball);
});

test('with no optional peer', async (t) => {
  const folder = project(tarball);

  await t.test('only type-fest comes along', () => {
    assert.deepEqual(
      readdirSync(join(folder, 'node_modules')).filter((name) => !name.startsWith('.')),
      ['specwise', 'tagged-tag', 'type-fest'],
    );
  });
  await t.test('ESM, CommonJS and both at once run the main job', () =>
    runs(folder, 'memory.mjs', 'memory.cjs', 'two-copies.mjs'),
  );
  await t.test('the declarations compile', () => compiles(folder, ROOT));
  await t.test("a copy of the memory store's source works from outside the package", () => {
    compilesOutside(folder, 'memory');
    runs(folder, 'own-store.mjs');
  });
  await t.test('a rule bundles small, and runs in Chromium under a strict policy', async () => {
    const [{ text }] = buildSync({
      entryPoints: [join(folder, 'page.mjs')],
      bundle: true,
      minify: true,
      format: 'esm',
      write: false,
    }).outputFiles;
    const size = gzipSync(text).length;
    t.diagnostic(`A rule and isSatisfiedBy: ${size} bytes, minified and gzipped.`);

    // It guards against growth. docs/performance.md has the target.
    assert.ok(size < 22_000, `${size} bytes`);
    assert.equal(await titleUnderStrictPolicy(text), '4499 501; refused: eval');
  });
});

test('with Kysely 0.28, Drizzle, TypeORM 0.3, Jest and Vitest', async (t) => {
  const folder = withDrivers(
    project(
      tarball,
      'kysely@0.28',
      'drizzle-orm@0.45',
      'typeorm@0.3',
      'jest@30',
      '@types/jest@30',
      'vitest@4.1',
    ),
  );

  await t.test('ESM and CommonJS run the main job', () => runs(folder, 'sql.mjs', 'sql.cjs', 'orms.mjs'));
  await t.test(
    'plain Jest runs it',
    () => void run(folder, 'npx', 'jest', '--testRegex=in-jest', '--setupFilesAfterEnv=specwise/jest'),
  );
  await t.test('Vitest runs it', () => void run(folder, 'npx', 'vitest', 'run'));
  await t.test("the declarations fit the peers' own", () => {
    compiles(folder, PEERS, '--skipLibCheck');
    compiles(folder, assertions("import 'specwise/jest';"), '--skipLibCheck', '--types', 'jest');
    compiles(
      folder,
      assertions("import 'specwise/jest'; import { expect } from '@jest/globals';"),
      '--skipLibCheck',
    );
    compiles(
      folder,
      assertions("import 'specwise/vitest'; import { expect } from 'vitest';"),
      '--skipLibCheck',
    );
  });
});

test('with Kysely 0.29 and TypeORM 1', () => {
  const folder = withDrivers(project(tarball, 'kysely@0.29', 'drizzle-orm@0.45', 'typeorm@1'));

  runs(folder, 'sql.mjs', 'sql.cjs', 'orms.mjs');
  compiles(folder, PEERS, '--skipLibCheck');
});

for (const version of ['3.1', '4.1', '5.1'])
  test(`the assertions compile with Vitest ${version}, with skipLibCheck off`, () => {
    const folder = project(tarball, `vitest@${version}`, '@types/node@22');
    const program = assertions("import 'specwise/vitest'; import { expect } from 'vitest';");
    const tsc = [
      resolve('node_modules/.bin/tsc'),
      '--noEmit',
      '--strict',
      '--module',
      'nodenext',
      '--types',
      'node',
      'typed.mts',
    ];
    writeFileSync(join(folder, 'typed.mts'), program);
    // Vitest's own declarations may name optional peers that are not installed.
    const { stdout } = spawnSync(process.execPath, tsc, { cwd: folder, encoding: 'utf8' });
    assert.deepEqual(
      stdout.split('\n').filter((line) => /^(typed|node_modules\/specwise)|TS2428|TS2320/.test(line)),
      [],
    );
  });

/** Runs a page of the manual, with Jest's `expect`. */
function runsPage(folder, page) {
  const blocks = Array.from(
    readFileSync(page, 'utf8').matchAll(/^```ts\n(.*?)^```/gms),
    ([, block]) => block,
  );
  const expect = `import { expect } from '${pathToFileURL(resolve('node_modules/expect/build/index.mjs')).href}';`;
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(folder, 'tsconfig.json'), '{ "compilerOptions": { "experimentalDecorators": true } }');
  writeFileSync(join(folder, 'page.ts'), [expect, ...blocks, "console.log('done');"].join('\n'));
  assert.equal(run(folder, resolve('node_modules/.bin/tsx'), 'page.ts'), 'done');
}

for (const [page, orm] of [
  ['typeorm', 'typeorm@1'],
  ['drizzle', 'drizzle-orm@0.45'],
])
  test(`the page on ${page} runs with that ORM alone`, () =>
    runsPage(withDrivers(project(tarball, orm)), `docs/${page}.md`));

for (const version of ['6.20.0', '7'])
  test(`with mongodb ${version} alone`, async (t) => {
    const folder = project(tarball, `mongodb@${version}`);

    await t.test("a copy of the store's source compiles outside the package", { skip: version !== '7' }, () =>
      compilesOutside(folder, 'mongodb'),
    );
    await t.test('its page runs', { skip: !process.env.MONGODB_URL }, () =>
      runsPage(folder, 'docs/mongodb.md'),
    );
  });

test('the page on Prisma runs with that ORM alone', () => {
  const folder = project(
    tarball,
    '--ignore-scripts',
    'prisma@7.10',
    '@prisma/client@7.10',
    '@prisma/adapter-better-sqlite3@7.10',
  );
  rmSync(join(folder, 'node_modules/better-sqlite3'), { recursive: true });
  symlinkSync(resolve('node_modules/better-sqlite3'), join(folder, 'node_modules/better-sqlite3'));
  mkdirSync(join(folder, 'prisma'));
  writeFileSync(
    join(folder, 'prisma/schema.prisma'),
    /^```prisma\n(.*?)^```/ms.exec(readFileSync('docs/prisma.md', 'utf8'))[1],
  );
  process.env.CHECKPOINT_DISABLE = '1';
  run(folder, 'npx', 'prisma', 'generate');
  runsPage(folder, 'docs/prisma.md');
});

test('from a git URL', { skip: !process.env.FROM_GIT }, () => {
  runs(project(`git+${pathToFileURL(process.cwd()).href}`), 'memory.mjs', 'memory.cjs');
});
