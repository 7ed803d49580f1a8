#!/usr/bin/env node
// Prisma's generator protocol: JSON-RPC, one line to a message, in on stdin and out on stderr.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { createInterface } from 'node:readline';
import type { PrismaModels } from './models.js';

interface Generation {
  readonly generator: { readonly output: { readonly value: string } };
  readonly otherGenerators?: readonly {
    readonly provider: { readonly value: string | null };
    readonly output?: { readonly value: string } | null;
    readonly isCustomOutput?: boolean;
  }[];
  readonly datasources: readonly { readonly activeProvider: string }[];
  readonly dmmf: { readonly datamodel: Pick<PrismaModels, 'models' | 'enums'> };
}

/** The properties of Prisma's schema that are written out: of models, of fields and of relations. */
const KEPT = [
  ...['name', 'dbName', 'schema', 'primaryKey', 'uniqueIndexes', 'fields', 'values'],
  ...[
    'kind',
    'type',
    'nativeType',
    'isList',
    'isId',
    'isRequired',
    'isUnique',
    'isUpdatedAt',
    'default',
    'args',
  ],
  ...['relationName', 'relationFromFields', 'relationToFields', 'relationOnDelete', 'relationOnUpdate'],
];

/** Returns the module that has the type of the schema's client. */
function clientModule({ generator, otherGenerators = [] }: Generation): string {
  const client = otherGenerators.find(({ provider }) => provider.value?.startsWith('prisma-client'));
  const isClassic = client?.provider.value === 'prisma-client-js';
  if (!client?.output || (isClassic && !client.isCustomOutput)) return '@prisma/client';
  const file = join(client.output.value, isClassic ? 'index.js' : 'client.js');
  return relative(generator.output.value, file)
    .replaceAll('\\', '/')
    .replace(/^(?!\.\.\/)/, './');
}

function generate(generation: Generation): null {
  const {
    generator,
    datasources,
    dmmf: { datamodel },
  } = generation;
  const json = (value: unknown): string => JSON.stringify(value, KEPT, 2);
  const text = `// Made by specwise-prisma. Run \`prisma generate\` to bring it up to date.
import * as runtime from '@prisma/client/runtime/client';
import type { PrismaModels } from 'specwise/prisma';
// @ts-ignore Only PrismaStore.inMemory needs this type, so a client that is elsewhere must not stop the build.
import type { PrismaClient } from ${json(clientModule(generation))};

// Prisma 6 keeps its null values one level further down.
const all = runtime as unknown as { objectEnumValues?: { instances: object } };
const nulls = (all.objectEnumValues?.instances ?? all) as { DbNull: unknown; JsonNull: unknown };

export const models: PrismaModels<PrismaClient> = {
  format: 1,
  provider: ${json(datasources[0]?.activeProvider)},
  sqlNull: nulls.DbNull,
  jsonNull: nulls.JsonNull,
  Decimal: runtime.Decimal,
  models: ${json(datamodel.models)},
  enums: ${json(datamodel.enums)},
};
`;
  mkdirSync(generator.output.value, { recursive: true });
  writeFileSync(join(generator.output.value, 'index.ts'), text);
  return null;
}

function answer(line: string): object {
  const { id, method, params } = JSON.parse(line) as { id: unknown; method: string; params: Generation };
  try {
    const manifest = { prettyName: 'specwise models', defaultOutput: '../generated/specwise' };
    return { jsonrpc: '2.0', id, result: method === 'generate' ? generate(params) : { manifest } };
  } catch (error) {
    return { jsonrpc: '2.0', id, error: { code: -32_000, message: String(error), data: {} } };
  }
}

if (process.env.PRISMA_GENERATOR_INVOCATION === 'true') {
  createInterface({ input: process.stdin }).on('line', (line) =>
    process.stderr.write(`${JSON.stringify(answer(line))}\n`),
  );
} else {
  console.error(
    'Prisma runs this. Add generator specwise { provider = "specwise-prisma" } to your schema, and run prisma generate.',
  );
  process.exitCode = 1;
}
