import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type Document, MongoClient } from 'mongodb';
import { emptyFolder, fromConda, start } from './processes.js';

const program = (name: string, version = '8.0') => join(fromConda('mongodb', version), name);
const host = (port: number) => `127.0.0.1:${port}`;

async function command(port: number, document: Document) {
  const client = new MongoClient(`mongodb://${host(port)}`, {
    directConnection: true,
    serverSelectionTimeoutMS: 500,
  });
  try {
    return await client.db('admin').command(document);
  } finally {
    await client.close();
  }
}

/** The test commands let a test make the server fail. */
function startProcess(path: string, port: number, ...args: string[]) {
  const common = ['--port', String(port), '--bind_ip', '127.0.0.1', '--nounixsocket', '--quiet'];
  const ask = () => command(port, { ping: 1 });
  return start(ask, path, ...common, '--setParameter', 'enableTestCommands=1', ...args);
}

function startNode(port: number, args: string[], version?: string) {
  const storage = ['--dbpath', emptyFolder(`mongodb-${port}`), '--wiredTigerCacheSizeGB', '1'];
  return startProcess(program('mongod', version), port, ...storage, ...args);
}

async function startSet(name: string, ports: number[], args: string[] = [], version?: string) {
  await Promise.all(ports.map((port) => startNode(port, ['--replSet', name, ...args], version)));
  const members = ports.map((port, _id) => ({ _id, host: host(port) }));
  const settings = { electionTimeoutMillis: 4000, heartbeatIntervalMillis: 500 };
  const configsvr = args.includes('--configsvr');
  await command(ports[0]!, {
    replSetInitiate: { _id: name, members, settings, ...(configsvr && { configsvr }) },
  });
  const isPrimary = async (port: number) => (await command(port, { hello: 1 })).isWritablePrimary === true;
  while (!(await Promise.all(ports.map(isPrimary))).includes(true)) await setTimeout(200);
  return ports.map(host).join();
}

export async function startStandalone(port: number) {
  await startNode(port, []);
  return `mongodb://${host(port)}/test`;
}

export async function startReplicaSet(port: number, members: number, version?: string) {
  const ports = Array.from({ length: members }, (_, at) => port + at);
  return `mongodb://${await startSet(`set${port}`, ports, [], version)}/test?replicaSet=set${port}`;
}

/** Starts two shards and a configuration server, each a replica set of one, behind mongos. */
export async function startCluster(port: number) {
  const names = ['config', 'first', 'second'];
  const [config, ...shards] = await Promise.all(
    names.map(
      async (name, at) =>
        `${name}/${await startSet(name, [port + 1 + at], [at ? '--shardsvr' : '--configsvr'])}`,
    ),
  );
  await startProcess(program('mongos'), port, '--configdb', config!);
  for (const shard of shards) await command(port, { addShard: shard });
  return `mongodb://${host(port)}/test`;
}
