import { MessageChannel } from 'node:worker_threads';

interface AsyncAtomics {
  waitAsync(cells: Int32Array, index: number, value: number, timeout: number): { readonly value: unknown };
}

/**
 * Waits without a timer, since a test may have faked them all.
 *
 * @example
 * await pause(10);
 */
export async function pause(milliseconds: number): Promise<void> {
  const cells = new Int32Array(new SharedArrayBuffer(4));
  // An open port keeps the process alive, which `Atomics.waitAsync` alone would not.
  const { port1 } = new MessageChannel();
  port1.ref();
  await (Atomics as unknown as AsyncAtomics).waitAsync(cells, 0, 0, milliseconds).value;
  port1.close();
}
