import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { after } from 'node:test';
import { execute, folder, fromConda, serve, stopServers } from '../servers/processes.js';

export { execute, folder, fromConda, serve };

after(stopServers);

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
