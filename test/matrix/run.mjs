// npm run test:matrix [-- npm | postgres | pgbouncer | galera | mysql | mongodb …]
// Installs what the chosen set-ups need, and runs them. ROUNDS sets the length of a race.
import { execFileSync } from 'node:child_process';

const GROUPS = {
  npm: [['drivers'], ['kysely'], ['kysely', 'tsconfig.kysely29.json']],
  postgres: [['postgres']],
  pgbouncer: [['pgbouncer']],
  galera: [['galera']],
  mysql: [['mysql']],
  mongodb: [['mongodb']],
};
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS);
const unknown = chosen.find((name) => !(name in GROUPS));
if (unknown) throw new Error(`There is no set-up ${unknown}. Use one of: ${Object.keys(GROUPS).join(', ')}.`);

execFileSync('npm', ['ci', '--no-audit', '--no-fund'], { cwd: import.meta.dirname, stdio: 'inherit' });
for (const [name, config = 'tsconfig.json'] of chosen.flatMap((group) => GROUPS[group])) {
  const env = { ...process.env, TSX_TSCONFIG_PATH: `${import.meta.dirname}/${config}` };
  try {
    execFileSync(
      process.execPath,
      ['--import', 'tsx', '--test-reporter=spec', `${import.meta.dirname}/${name}.ts`],
      { env, stdio: 'inherit' },
    );
  } catch {
    process.exitCode = 1;
  }
}
