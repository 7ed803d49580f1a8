// The three sets of ORM versions that the tests run on, and how a program is built for each.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';

const here = import.meta.dirname;
const root = join(here, '../..');

export const VERSIONS = {
  oldest: { folder: join(here, 'oldest'), orms: ['typeorm', 'drizzle', 'prisma'] },
  usual: { folder: root, orms: ['typeorm', 'drizzle'] },
  newest: { folder: here, orms: ['typeorm', 'drizzle', 'prisma'] },
};

/** It ignores tsconfig.json, whose paths would put one version of an ORM into every bundle. */
const BUILD = {
  bundle: true,
  platform: 'node',
  packages: 'external',
  tsconfigRaw: '{}',
  supported: { 'dynamic-import': false },
  logLevel: 'error',
};

const PROVIDERS = { postgres: 'postgresql', mariadb: 'mysql', sqlite: 'sqlite' };

function run(cwd, command, ...args) {
  const env = { ...process.env, CHECKPOINT_DISABLE: '1' };
  execFileSync(command, args, { cwd, stdio: ['ignore', 'ignore', 'inherit'], env });
}

/** Bundles a program with the library's source. It stands in the set's own `node_modules`, and so loads that set's ORMs. */
export async function bundle(versions, entry, name) {
  const outfile = join(VERSIONS[versions].folder, 'node_modules/.cache/specwise', `${name}.cjs`);
  const entries = { '': 'index.ts', '/testing': 'testing/index.ts', '/sql': 'stores/sql/index.ts' };
  for (const orm of VERSIONS.newest.orms) entries[`/${orm}`] = `stores/orm/${orm}/index.ts`;
  const alias = Object.fromEntries(
    Object.entries(entries).map(([path, file]) => [`specwise${path}`, join(root, 'src', file)]),
  );
  await build({ ...BUILD, entryPoints: [entry], outfile, alias });
  return outfile;
}

/** Runs Prisma's generators on a schema, unless that has been done for the same schema and generator. */
export function generate(versions, name, schema) {
  const { folder } = VERSIONS[versions];
  const own = join(folder, 'generated', name);
  const generator = join(root, 'src/stores/orm/prisma/generator.ts');
  // Before version 7, a client needs no engine only if it says so, and a data source needs a URL.
  const adapted =
    versions === 'oldest'
      ? schema
          .replace('moduleFormat', 'engineType = "client"\n  moduleFormat')
          .replace(/datasource db \{/, '$&\n  url = env("UNUSED_URL")')
      : schema;
  const text = adapted.replace(/"tsx .*generator\.ts"/, JSON.stringify(`tsx ${generator}`));
  const digest = createHash('sha256')
    .update(text)
    .update(readFileSync(generator))
    .update(readFileSync(join(folder, 'package-lock.json')))
    .digest('hex');
  if (existsSync(join(own, digest))) return;
  mkdirSync(own, { recursive: true });
  writeFileSync(join(own, 'schema.prisma'), text);
  run(folder, 'npx', 'prisma', 'generate', '--schema', join(own, 'schema.prisma'));
  writeFileSync(join(own, digest), '');
}

/** Installs a set, unless that is done. With `withPrisma` it also builds a client for each schema and database. */
export async function prepare(versions, withPrisma) {
  const { folder } = VERSIONS[versions];
  if (!existsSync(join(folder, 'node_modules/typeorm')))
    run(folder, 'npm', 'ci', '--ignore-scripts', '--no-audit', '--no-fund');
  if (!withPrisma) return;
  const { modelsFor } = createRequire(import.meta.url)(
    await bundle(versions, join(here, 'matrix/prisma-kinds.ts'), 'kinds'),
  );
  for (const [dialect, provider] of Object.entries(PROVIDERS)) {
    const written = readFileSync(join(here, 'schema.prisma'), 'utf8').replace(
      '"postgresql"',
      `"${provider}"`,
    );
    // SQLite has no native types.
    const models = dialect === 'sqlite' ? written.replace(/@db\.\w+\([^)]*\)/g, '') : written;
    const types = models.slice(0, models.indexOf('model ')) + modelsFor(dialect);
    for (const [name, schema] of Object.entries({ [dialect]: models, [`types-${dialect}`]: types })) {
      generate(versions, name, schema);
      const own = join(folder, 'generated', name);
      const contents =
        "export { PrismaClient } from './client/client.ts'; export { models } from './specwise/index.ts';";
      await build({ ...BUILD, stdin: { contents, resolveDir: own }, outfile: join(own, 'bundle.cjs') });
    }
  }
}
