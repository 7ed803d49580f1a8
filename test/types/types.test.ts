import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT, sourcesIn, typeErrors } from '../support/compiler.js';

test('what should compile does, and what should not does not', () => {
  expect(
    typeErrors([
      join(__dirname, 'applications.ts'),
      join(__dirname, 'computing.ts'),
      join(__dirname, 'expectations.ts'),
      join(__dirname, 'orms.ts'),
      join(__dirname, 'stores.ts'),
      ...sourcesIn('specs'),
      ...sourcesIn('docs').filter((file) => !file.includes('/nest/')),
    ]),
  ).toEqual([]);
}, 120_000);

test('an entity with 200 fields and circular references is not too deep for the compiler', () => {
  const script = "import('./test/support/wide-entity.mjs').then((m) => console.log(m.wideEntityProgram()))";
  const program = execFileSync(process.execPath, ['-e', script], { cwd: ROOT, encoding: 'utf8' });

  expect(typeErrors([], { [join(__dirname, 'wide.ts')]: program })).toEqual([]);
}, 120_000);
