import assert from 'node:assert/strict';
import { measure } from 'mitata';

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** Median nanoseconds for each contender. They take turns, so that a slow moment of the machine meets them all. */
export async function race(contenders, { rounds = 7, milliseconds = 60 } = {}) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  const options = {
    min_cpu_time: milliseconds * 1e6,
    min_samples: 3,
    warmup_samples: 0,
    gc: false,
    heap: null,
  };
  for (let round = -1; round < rounds; round++) {
    for (const [name, work] of Object.entries(contenders)) {
      const { p50 } = await measure(work, options);
      if (round >= 0) samples[name].push(p50);
    }
  }
  return Object.fromEntries(Object.entries(samples).map(([name, times]) => [name, median(times)]));
}

/** Nanoseconds for work that cannot be repeated as it is. */
export async function once(work) {
  const start = process.hrtime.bigint();
  await work();
  return Number(process.hrtime.bigint() - start);
}

/**
 * As `race`, but the turns are single calls. The state of the heap, and the system's choice of cores for a client
 * and its server, last longer than a call and can change its time by half. The first third is warm-up.
 */
export async function alternate(contenders, calls) {
  const samples = Object.keys(contenders).map(() => []);
  for (let call = 0; call < calls; call++) {
    for (const [index, work] of Object.values(contenders).entries()) samples[index].push(await once(work));
  }
  return Object.fromEntries(
    Object.keys(contenders).map((name, index) => [name, median(samples[index].slice(calls / 3))]),
  );
}

export async function requireSameAnswers(contenders) {
  const [[, first], ...others] = Object.entries(contenders);
  const expected = await first();
  for (const [name, work] of others) assert.deepEqual(await work(), expected, `${name} gives another answer`);
}

export function duration(nanoseconds) {
  const [size, unit] = [
    [1e9, 's'],
    [1e6, 'ms'],
    [1e3, 'µs'],
  ].find(([least]) => nanoseconds >= least) ?? [1, 'ns'];
  return `${Number((nanoseconds / size).toPrecision(3))} ${unit}`;
}

/** Hands one figure to main.mjs. A target is `atMost` or `atLeast`. */
export function report(figure) {
  console.log(JSON.stringify(figure));
}

export function reportRatio(work, ours, theirs, target) {
  report({ work, value: ours / theirs, detail: `${duration(ours)} / ${duration(theirs)}`, ...target });
}

export const range = (length) => Array.from({ length }, (_, n) => n);

/** The same numbers in [0, 1) on every run. */
export function seeded(seed) {
  return () => (seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32;
}
