import { type Fields, type Session, Transactions } from '../index.js';
import { MemoryTable } from './memory-table.js';

interface Change {
  readonly table: MemoryTable;
  readonly key: unknown;
  readonly before: Fields | undefined;
}

/** Records the changes of the open transaction in order, so that they can be committed or undone. */
export class Journal implements Session {
  readonly isAborted = false;
  readonly #changes: Change[] = [];
  readonly #marks: number[] = [0];

  /** Stores a row, or removes it if `row` is `undefined`. */
  write(table: MemoryTable, key: unknown, row: Fields | undefined): void {
    const slot = table.slots.get(key);
    this.#changes.push({ table, key, before: slot?.current });
    table.set(key, slot?.committed, row);
  }

  savepoint(depth: number): void {
    this.#marks[depth] = this.#changes.length;
  }

  release(depth: number): void {
    this.#marks.length = depth;
  }

  rollBackTo(depth: number): void {
    for (const { table, key, before } of this.#changes.splice(this.#marks[depth] ?? 0).reverse()) {
      table.set(key, table.slots.get(key)?.committed, before);
    }
  }

  commit(): void {
    for (const { table, key } of this.#changes.splice(0)) {
      const row = table.slots.get(key)?.current;
      table.set(key, row, row);
    }
  }
}

/** The tables of one store. Transactions run one at a time, and reads outside them never wait. */
export class MemoryDatabase {
  readonly #tables = new Map<string, MemoryTable>();
  #lastTransaction: Promise<unknown> = Promise.resolve();

  readonly transactions = new Transactions<Journal>((run) => {
    const result = this.#lastTransaction.then(async () => {
      const journal = new Journal();
      try {
        const value = await run(journal);
        journal.commit();
        return value;
      } finally {
        journal.rollBackTo(0);
      }
    });
    this.#lastTransaction = result.catch(() => undefined);
    return result;
  });

  table(name: string): MemoryTable {
    const table = this.#tables.get(name) ?? new MemoryTable();
    this.#tables.set(name, table);
    return table;
  }
}
