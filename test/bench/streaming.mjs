import assert from 'node:assert/strict';
import { where } from 'specwise';
import { report } from './timing.mjs';

/** The repository has the keys 1 to 1,000,000. Run with --expose-gc. */
export async function reportStreamHeap(orders, on) {
  /** Of what is alive: garbage is collected before each reading. */
  async function peakHeap(rows) {
    let [seen, peak] = [0, 0];
    for await (const order of orders.stream(where((row) => row.id.lte(rows)))) {
      assert.equal(order.id, ++seen);
      if (seen % 9973 > 0) continue;
      globalThis.gc();
      peak = Math.max(peak, process.memoryUsage().heapUsed / 2 ** 20);
    }
    assert.equal(seen, rows);
    return peak;
  }
  const [small, large] = [await peakHeap(100_000), await peakHeap(1_000_000)];
  report({
    work: `Peak heap streaming 1,000,000 rows / 100,000: ${on}`,
    value: large / small,
    detail: `${large.toFixed(1)} MB / ${small.toFixed(1)} MB`,
    atMost: 1.2,
  });
}
