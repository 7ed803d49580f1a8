import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

const { paths } = JSON.parse(readFileSync('tsconfig.json', 'utf8')).compilerOptions;
const alias = Object.entries(paths).map(([name, [file]]) => ({
  find: new RegExp(`^${name}$`),
  replacement: resolve(file),
}));

export default { resolve: { alias }, test: { include: ['test/testing/vitest/*.ts'] } };
