import type { TableInfo } from '../../stores/contract.js';
import type { Table } from '../table.js';

/** A write throws this to be rolled back and run again, when it has learnt something that changes its first steps. */
export class StartAgain extends Error {}

/**
 * Runs a write in a transaction. An attempt that fails is rolled back. It is repeated if it threw `StartAgain`, if
 * `shouldRepeat` says so, or if the table turns out to have been altered since its columns were last read.
 */
export async function attempt<R>(
  { store }: Table,
  write: (info: TableInfo) => Promise<R>,
  shouldRepeat?: (error: unknown) => Promise<boolean>,
): Promise<R> {
  for (;;) {
    const info = await store.describe();
    const progress = { isCommitting: false };
    try {
      return await store.transaction(async () => {
        progress.isCommitting = false;
        const result = await write(info);
        progress.isCommitting = true;
        return result;
      });
    } catch (error) {
      // A commit that reports a failure may still have taken effect, so it is never repeated.
      if (progress.isCommitting) throw error;
      if (error instanceof StartAgain || (await shouldRepeat?.(error))) continue;
      if ((await store.describe()) === info) throw error;
    }
  }
}
