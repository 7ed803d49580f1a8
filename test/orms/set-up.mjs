// Installs this package, unless that is done, and generates Prisma's client for each database.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';

process.chdir(import.meta.dirname);
const run = (command, ...args) =>
  execFileSync(command, args, {
    stdio: ['ignore', 'ignore', 'inherit'],
    env: { ...process.env, CHECKPOINT_DISABLE: '1' },
  });

if (!existsSync('node_modules')) run('npm', 'ci', '--ignore-scripts', '--no-audit', '--no-fund');
const providers = process.argv.includes('--install-only')
  ? {}
  : { postgres: 'postgresql', mariadb: 'mysql', sqlite: 'sqlite' };
for (const [dialect, provider] of Object.entries(providers)) {
  const schema = `generated/${dialect}/schema.prisma`;
  mkdirSync(`generated/${dialect}`, { recursive: true });
  writeFileSync(schema, readFileSync('schema.prisma', 'utf8').replace('"postgresql"', `"${provider}"`));
  run('npx', 'prisma', 'generate', '--schema', schema);
}
if (!process.argv.includes('--install-only')) {
  // The pinned release gets today's client beside the models that it generated.
  cpSync('../release/0.2.0/schema.prisma', 'generated/0.2.0/schema.prisma');
  cpSync('../release/0.2.0/prisma-output.txt', 'generated/0.2.0/models.ts');
  run('npx', 'prisma', 'generate', '--schema', 'generated/0.2.0/schema.prisma');
}
