import { spawnSync } from 'node:child_process';
import { ROOT } from '../support/compiler.js';

test('Vitest passes the same suites as Jest, with and without its entry', () => {
  const args = [
    'node_modules/vitest/vitest.mjs',
    'run',
    '--config',
    'test/testing/vitest/config.mjs',
    '--reporter=json',
  ];
  const { stdout, stderr } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8' });
  const { testResults, numPassedTests } = JSON.parse(
    stdout || JSON.stringify({ testResults: [{ message: stderr }] }),
  );

  const failures = testResults.flatMap(({ message, assertionResults = [] }: any) => [
    message,
    ...assertionResults.flatMap((result: any) => result.failureMessages),
  ]);
  expect(failures.filter(Boolean)).toEqual([]);
  expect(numPassedTests).toBeGreaterThan(30);
});
