// npm run with-servers -- <name …> [-- <command>]
// Installs and starts servers, runs the command with their URLs in its environment, and stops them. With no command it prints
// the URLs, and runs until it is interrupted. --install only installs MySQL 8.4 and MongoDB.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startCluster, startReplicaSet, startStandalone } from './mongodb.js';
import { startMysql } from './mysql.js';
import { fromConda, stopServers } from './processes.js';

const SERVERS: Record<string, [variable: string, start: () => Promise<string>]> = {
  mysql: ['MYSQL_URL', () => startMysql('8.4', 15_608)],
  'mysql-9': ['MYSQL_URL', () => startMysql('9', 15_609)],
  mongodb: ['MONGODB_URL', () => startReplicaSet(15_700, 1)],
  'mongodb-three': ['MONGODB_URL', () => startReplicaSet(15_710, 3)],
  'mongodb-sharded': ['MONGODB_URL', () => startCluster(15_720)],
  'mongodb-standalone': ['MONGODB_STANDALONE_URL', () => startStandalone(15_730)],
};

async function main(args: string[]) {
  if (args[0] === '--install') {
    fromConda('mysql-server', '8.4');
    fromConda('mongodb', '8.0');
    return;
  }
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const [names, [program, ...rest]] = [args.slice(0, end), args.slice(end + 1)];
  if (names.length === 0 || !names.every((name) => name in SERVERS))
    throw new Error(`Name the servers to start, of: ${Object.keys(SERVERS).join(', ')}.`);
  for (const [variable, start] of names.map((name) => SERVERS[name]!)) {
    process.env[variable] = await start();
    console.log(`export ${variable}='${process.env[variable]}'`);
  }
  if (program === undefined) return new Promise<never>(() => undefined);
  const [code] = await once(spawn(program, rest, { stdio: 'inherit' }), 'exit');
  process.exitCode = code ?? 1;
}

void main(process.argv.slice(2)).finally(stopServers);
