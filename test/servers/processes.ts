// Servers on loopback, in a temporary folder. None of them runs as root.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { connect } from '../../docs/examples/connect.js';
import { run } from '../support/databases.js';

export const folder = mkdtempSync(join(tmpdir(), 'specwise-servers-'));
chmodSync(folder, 0o777);
const NOBODY = 65_534;
const asUser = { cwd: folder, ...(process.getuid!() === 0 && { uid: NOBODY, gid: NOBODY }) };
const running: ChildProcess[] = [];

export async function stopServers() {
  for (const server of running.toReversed()) if (server.kill('SIGKILL')) await once(server, 'exit');
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}

for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => void stopServers().finally(() => process.exit(1)));

export function emptyFolder(name: string) {
  const path = join(folder, name);
  mkdirSync(path);
  chmodSync(path, 0o777);
  return path;
}

export function execute(program: string, ...args: string[]) {
  execFileSync(program, args, { ...asUser, stdio: 'pipe' });
}

/** Starts a server, and waits until `ask` succeeds. */
export async function start(ask: () => Promise<unknown>, program: string, ...args: string[]) {
  const log = join(folder, `${running.length}.log`);
  const output = openSync(log, 'a');
  const server = spawn(program, args, { ...asUser, stdio: ['ignore', output, output] });
  running.push(server);
  for (let tries = 0; tries < 240 && server.exitCode === null; tries++) {
    await setTimeout(250);
    const [{ status }] = await Promise.allSettled([ask()]);
    if (status === 'fulfilled') return server;
  }
  throw new Error(`${program} did not start:\n${readFileSync(log, 'utf8').slice(-2000)}`);
}

/** Starts an SQL server, and waits until `url` answers. */
export function serve(url: string, program: string, ...args: string[]) {
  const ask = () => {
    const { db } = connect(url);
    return run(db, 'select 1 from information_schema.tables limit 1').finally(() => db.destroy());
  };
  return start(ask, program, ...args);
}

/** Installs a program from conda-forge, unless an earlier run has, and gives its folder. */
export function fromConda(name: string, version: string) {
  const prefix = join(tmpdir(), `specwise-${name}-${version}`);
  if (!existsSync(join(prefix, 'bin'))) {
    try {
      execFileSync(
        'micromamba',
        ['create', '-qy', '--always-copy', '-p', prefix, '-c', 'conda-forge', `${name}=${version}`],
        { stdio: 'inherit' },
      );
    } catch (cause) {
      throw new Error(`${name} ${version} comes from conda-forge. Install micromamba, and run this again.`, {
        cause,
      });
    }
  }
  return join(prefix, 'bin');
}
