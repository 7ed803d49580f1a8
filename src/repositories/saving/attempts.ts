import type { TableFacts } from '../../stores/contract.js';
import type { Table } from '../table.js';

/** Tells a write to start again, since what it has learnt changes what it must do first. */
export class StartAgain extends Error {}

/**
 * Runs a write in a transaction. A try that fails is rolled back, and is repeated if it asks for that, if its table
 * turns out to have been altered, or if `mayRepeat` says so.
 */
export async function attempt<R>(
  table: Table,
  write: (facts: TableFacts) => Promise<R>,
  mayRepeat: (error: unknown) => Promise<boolean> | boolean = () => false,
): Promise<R> {
  for (let tries = 1; ; tries++) {
    const facts = await table.facts();
    const progress = { isDone: false };
    try {
      return await table.adapter.transaction(async () => {
        const result = await write(facts);
        progress.isDone = true;
        return result;
      });
    } catch (error) {
      if (await table.adapter.repeats?.(error, tries)) continue;
      // Any other commit that fails may still have taken effect.
      if (progress.isDone) throw error;
      if (!(error instanceof StartAgain) && !(await mayRepeat(error)) && (await table.facts()) === facts)
        throw error;
    }
  }
}
