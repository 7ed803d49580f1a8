// Servers on loopback, in a temporary folder. None of them runs as root.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { connect } from '../../docs/examples/connect.js';
import { run } from '../support/databases.js';

export const folder = mkdtempSync(join(tmpdir(), 'specwise-matrix-'));
chmodSync(folder, 0o777);
const NOBODY = 65_534;
const asUser = { cwd: folder, ...(process.getuid!() === 0 && { uid: NOBODY, gid: NOBODY }) };
const running: ChildProcess[] = [];

after(async () => {
  for (const server of running.toReversed()) if (server.kill('SIGKILL')) await once(server, 'exit');
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

// An interrupted run never reaches `after`.
for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => {
    for (const server of running) server.kill('SIGKILL');
    process.exit(1);
  });

export function execute(program: string, ...args: string[]) {
  execFileSync(program, args, { ...asUser, stdio: 'pipe' });
}

/** Starts a server, and waits until `url` answers. */
export async function serve(url: string, program: string, ...args: string[]) {
  const log = join(folder, `${running.length}.log`);
  const output = openSync(log, 'a');
  const server = spawn(program, args, { ...asUser, stdio: ['ignore', output, output] });
  running.push(server);
  for (let tries = 0; tries < 240 && server.exitCode === null; tries++) {
    const { db } = connect(url);
    const isUp = await run(db, 'select 1 from information_schema.tables limit 1').then(
      () => true,
      () => false,
    );
    await db.destroy();
    if (isUp) return server;
    await setTimeout(250);
  }
  throw new Error(`${program} did not start:\n${readFileSync(log, 'utf8').slice(-2000)}`);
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

export function fromDebian(...names: string[]) {
  const install = (...args: string[]) => execFileSync('apt-get', ['-qq', ...args], { stdio: 'inherit' });
  try {
    execFileSync('dpkg', ['-s', ...names], { stdio: 'ignore' });
  } catch {
    install('update');
    install('install', '-y', '--no-install-recommends', ...names);
  }
}

export async function startPostgres(version: string, port: number) {
  const [bin, data] = [fromConda('postgresql', version), join(folder, `postgres-${version}`)];
  const url = `postgres://tester@127.0.0.1:${port}/postgres`;
  execute(join(bin, 'initdb'), '-D', data, '-U', 'tester', '-A', 'trust', '-E', 'UTF8', '--no-sync');
  await serve(
    url,
    join(bin, 'postgres'),
    '-D',
    data,
    '-p',
    String(port),
    '-h',
    '127.0.0.1',
    '-k',
    folder,
    '-F',
  );
  return url;
}
