// Builds dist/cjs and dist/esm.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

function compile(...flags) {
  execFileSync(process.execPath, [tsc, '-p', '.ci/tsconfig.source.json', ...flags], { stdio: 'inherit' });
}

rmSync('dist', { recursive: true, force: true });
compile('--outDir', 'dist/cjs');
compile('--outDir', 'dist/esm', '--module', 'esnext', '--moduleResolution', 'bundler', '--noCheck');
const { sideEffects } = createRequire(import.meta.url)('../package.json');
writeFileSync(
  'dist/esm/package.json',
  JSON.stringify({
    type: 'module',
    sideEffects: sideEffects.flatMap((file) =>
      file.includes('/esm/') ? file.replace('./dist/esm/', './') : [],
    ),
  }),
);

// A class with protected members is a different type in each file that declares it. Both builds
// therefore share one declaration, so that a rule from a CommonJS package fits an ESM repository.
// Folders whose types mention a peer keep their own, to match the user's build of that peer.
const OWN_DECLARATIONS = /^(index\.d\.ts|testing\/|stores\/(memory|sql|orm|mongodb)\/)/;
const declarations = readdirSync('dist/esm', { recursive: true })
  .map((name) => name.replaceAll('\\', '/'))
  .filter((name) => name.endsWith('.d.ts') && !OWN_DECLARATIONS.test(name));
for (const file of declarations) {
  const shared = `${'../'.repeat(file.split('/').length)}cjs/${file.replace(/\.d\.ts$/, '.js')}`;
  writeFileSync(`dist/esm/${file}`, `export * from '${shared}';\n`);
}
