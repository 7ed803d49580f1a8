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
const withPeers = ['memory', 'sql', 'orm', 'testing'];
const folders = readdirSync('src').filter((name) => !name.includes('.') && !withPeers.includes(name));
for (const folder of folders) {
  const files = readdirSync(`dist/esm/${folder}`, { recursive: true }).map((name) =>
    name.replaceAll('\\', '/'),
  );
  for (const file of files.filter((name) => name.endsWith('.d.ts'))) {
    const up = '../'.repeat(file.split('/').length + 1);
    const shared = `${up}cjs/${folder}/${file.replace(/\.d\.ts$/, '.js')}`;
    writeFileSync(`dist/esm/${folder}/${file}`, `export * from '${shared}';\n`);
  }
}
