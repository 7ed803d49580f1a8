// Installs this package, unless that is done, and generates Prisma's client for each database.
import { cpSync, readFileSync } from 'node:fs';
import { generate, prepare } from './versions.mjs';

process.chdir(import.meta.dirname);
const withPrisma = !process.argv.includes('--install-only');
await prepare('newest', withPrisma);
if (withPrisma) {
  // The pinned release gets today's client beside the models that it generated.
  generate('newest', '0.2.0', readFileSync('../release/0.2.0/schema.prisma', 'utf8'));
  cpSync('../release/0.2.0/prisma-output.txt', 'generated/0.2.0/models.ts');
}
