import assert from 'node:assert/strict';
import { join } from 'node:path';
import { typeErrors } from '../support/compiler.ts';
import { wideEntityProgram } from '../support/wide-entity.mjs';
import { duration, once, report } from './timing.mjs';

const check = (text) =>
  once(() => assert.deepEqual(typeErrors([], { [join(process.cwd(), 'test/wide.ts')]: text }), []));
const empty = "import 'specwise'; import 'specwise/memory';";
await check(empty);
const [wide, bare] = [await check(wideEntityProgram()), await check(empty)];
report({
  work: 'Type-check rules on a circular entity of 200 fields',
  value: wide / 1e9,
  unit: ' s',
  detail: `the imports alone: ${duration(bare)}`,
});
