import { randomInt } from 'node:crypto';
import { ConcurrencyError } from '../../../../repositories/errors.js';
import type { Fields } from '../../../../rules/expression/objects.js';
import type { LockNames } from '../../../contract.js';
import type { Run, TableName } from '../catalog.js';
import type { Locks, Statement } from '../dialect.js';

/**
 * GET_LOCK has no shared mode, so each table has this many named locks, called seats, that stand in for one.
 * A transaction that locks values takes any one seat, and a transaction that locks the table takes them all.
 */
const SEATS = 128;
const EVERY_SEAT = [...Array(SEATS).keys()];

/** The server does not see a cycle between a row lock and GET_LOCK, so only a time-out ends one. */
const WAIT = 'least(@@innodb_lock_wait_timeout, 10)';

export const BEGIN = ['set transaction isolation level read committed', 'start transaction'];
const SELECT = /^(set statement [^?]*? for )?select /;

/** Sends several statements in one round trip, without the driver's `multipleStatements` option. */
export const together = (...statements: string[]): string => `begin not atomic ${statements.join('; ')}; end`;

const tryAll = (locks: readonly string[]): string =>
  locks.map((lock) => `get_lock('${lock}', 0)`).join(' and ');
const releaseAll = (locks: readonly string[]): string =>
  `do ${locks.map((lock) => `release_lock('${lock}')`).join(', ')}`;

/** How a server begins a transaction, and shares round trips between that and its locks. */
export interface Trips {
  begin(run: Run): Promise<void>;
  /**
   * Begins if the condition holds, which tries the locks. It returns the rows of the next statement if it has run that too,
   * and otherwise whether it has begun.
   */
  beginIf(run: Run, condition: string, next: Statement): Promise<Fields[] | boolean>;
  /** It is set if several statements can go in one round trip. */
  readonly together?: (...statements: string[]) => string;
}

export const COMPOUND_TRIPS: Trips = {
  async begin(run) {
    await run(together(...BEGIN));
  },
  async beginIf(run, condition, next) {
    if (!SELECT.test(next.sql)) return false;
    const statement = together(...BEGIN, `if ${condition} then ${next.sql}; end if`);
    const [rows] = await run(statement, next.parameters).catch(() => []);
    if (Array.isArray(rows)) return rows as Fields[];
    await run(ending('rollback'));
    return false;
  },
  together,
};

/** With `completion_type` set, a bare commit or rollback would begin another transaction or close the connection. */
export function ending(how: 'commit' | 'rollback'): string {
  return `${how} and no chain no release`;
}

/** GET_LOCK belongs to the connection and not to the transaction, so each lock is noted here and released at the end. */
export class NamedLocks implements Locks {
  /** Each attempt adds an entry: the server counts repeated locks, and a failed statement can leave some taken. */
  readonly #releases: string[] = [];
  readonly #held = new Set<string>();
  readonly #seated = new Set<string>();

  constructor(
    private readonly run: Run,
    private readonly trips: Trips,
    private readonly prefixOf: (table: TableName) => Promise<string>,
  ) {}

  /** Most saves find their locks free. So this tries them without waiting, and otherwise starts over with `acquire`. */
  async beginWith(
    name: TableName,
    hashes: readonly string[],
    next: Statement,
  ): Promise<Fields[] | undefined> {
    const table = await this.prefixOf(name);
    const locks = [randomInt(SEATS), ...hashes].map((suffix) => `${table}:${suffix}`);
    this.#releases.push(...locks);
    const outcome = await this.trips.beginIf(this.run, tryAll(locks), next);
    if (outcome) {
      for (const lock of locks) this.#held.add(lock);
      this.#seated.add(table);
      return outcome === true ? undefined : outcome;
    }
    await this.release();
    await this.trips.begin(this.run);
    await this.acquire(name, hashes);
    return undefined;
  }

  async acquire(name: TableName, hashes: LockNames): Promise<void> {
    const table = await this.prefixOf(name);
    if (this.#held.has(table)) return;
    const names = (hashes === 'table' ? EVERY_SEAT : hashes).map((suffix) => `${table}:${suffix}`);
    const wanted = [...new Set(names)].filter((lock) => !this.#held.has(lock));
    if (hashes !== 'table' && !this.#seated.has(table)) {
      const first = `${table}:${randomInt(SEATS)}`;
      if (await this.#take(wanted, first)) wanted.length = 0;
      else if (!(await this.#takeFreeSeat(table))) await this.#take([first]);
      this.#seated.add(table);
    }
    if (wanted.length > 0) await this.#take(wanted);
    if (hashes === 'table') this.#held.add(table);
  }

  async tryAcquire(name: TableName, hashes: LockNames): Promise<boolean> {
    const table = await this.prefixOf(name);
    if (this.#held.has(table)) return true;
    if (hashes !== 'table' && !this.#seated.has(table)) {
      if (!(await this.#takeFreeSeat(table))) return false;
      this.#seated.add(table);
    }
    const names = (hashes === 'table' ? EVERY_SEAT : hashes).map((suffix) => `${table}:${suffix}`);
    const wanted = names.filter((lock) => !this.#held.has(lock));
    if (wanted.length === 0) return true;
    this.#releases.push(...wanted);
    const [row] = await this.run(`select ${tryAll(wanted)} as held`);
    if (Number(row?.held) === 1) {
      for (const lock of hashes === 'table' ? [table] : wanted) this.#held.add(lock);
      return true;
    }
    // Some of the locks may have been taken, and a rollback to a savepoint would not free them.
    await this.run(releaseAll(wanted));
    return false;
  }

  commit(): Promise<void> | undefined {
    const { together: join } = this.trips;
    if (!join || this.#releases.length === 0) return undefined;
    return this.run(join(ending('commit'), releaseAll(this.#releases))).then(
      () => void this.#releases.splice(0),
    );
  }

  async release(): Promise<void> {
    if (this.#releases.length > 0) await this.run(releaseAll(this.#releases));
    this.#releases.length = 0;
  }

  /** Waits for each name in turn. With `seat`, it first tries that without waiting, and gives up if it is taken. */
  async #take(names: readonly string[], seat?: string): Promise<boolean> {
    const all = seat === undefined ? names : [seat, ...names];
    this.#releases.push(...all);
    const steps = all.map((name) => {
      const [wait, outcome] = name === seat ? ['0', 'busy'] : [WAIT, 'late'];
      return `when get_lock('${name}', ${wait}) is not true then '${outcome}'`;
    });
    const [row] = await this.run(`select case ${steps.join(' ')} else 'held' end as outcome`);
    if (row?.outcome === 'busy') return false;
    if (row?.outcome === 'late')
      throw new ConcurrencyError(
        'Another transaction held a uniqueness lock for too long. Keep transactions short, or pass { retries } to transaction().',
      );
    for (const name of all) this.#held.add(name);
    return true;
  }

  async #takeFreeSeat(table: string): Promise<boolean> {
    const tries = EVERY_SEAT.map((index) => `when get_lock('${table}:${index}', 0) then ${index}`);
    const [row] = await this.run(`select case ${tries.join(' ')} else -1 end as seat`);
    const index = Number(row?.seat);
    if (index < 0) return false;
    this.#releases.push(`${table}:${index}`);
    this.#held.add(`${table}:${index}`);
    return true;
  }
}
