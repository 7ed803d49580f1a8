import { isObject } from '../../../../rules/expression/objects.js';
import type { LockNames } from '../../../contract.js';
import type { Run, TableName } from '../catalog.js';
import type { Bind, Locks, Server } from '../dialect.js';
import { wrongIsolation } from '../standard.js';

const BEGIN = 'begin isolation level read committed';

export function postgresServer(literal: Bind): Server {
  const driver = { takesTwoCommands: true };
  return {
    async begin(run) {
      await run(BEGIN);
    },
    locks: (run) => locks(run, literal, driver),
    unsupported: (_, { message }) =>
      Promise.resolve(
        String(message).includes('und-x-icu')
          ? 'This PostgreSQL has no ICU, which ignoringCase() needs. Use a build that has, or run: create collation pg_catalog."und-x-icu" (locale = \'C.UTF-8\')'
          : undefined,
      ),
    async requireJoinable(run) {
      const level = String((await run("select current_setting('transaction_isolation') as level"))[0]?.level);
      if (!level.startsWith('read ')) throw wrongIsolation(level);
    },
  };
}

/** Takes advisory locks on the table's oid and a value's hash. Hash 0 stands for the table, and value holders share it. */
function locks(run: Run, literal: Bind, driver: { takesTwoCommands: boolean }): Locks {
  // The table's name is a literal, since two statements can share a round trip only if they have no parameters.
  const calls = (table: TableName, hashes: LockNames, lock: string): string[] => {
    const oid = `cast(cast(cast(${literal(table.sql)} as regclass) as oid) as integer)`;
    if (hashes === 'table') return [`${lock}(${oid}, 0)`];
    const values = hashes.map((hash) => Number.parseInt(hash.slice(0, 8), 16) | 0 || 1);
    return [`${lock}_shared(${oid}, 0)`, ...values.map((value) => `${lock}(${oid}, ${value})`)];
  };
  const statement = (table: TableName, hashes: LockNames): string =>
    `select ${calls(table, hashes, 'pg_advisory_xact_lock').join(', ')}`;
  return {
    async acquire(table, hashes) {
      await run(statement(table, hashes));
    },
    async tryAcquire(table, hashes) {
      const [row] = await run(
        `select ${calls(table, hashes, 'pg_try_advisory_xact_lock').join(' and ')} as held`,
      );
      return row?.held === true;
    },
    async beginWith(table, hashes) {
      try {
        if (driver.takesTwoCommands) {
          await run(`${BEGIN}; ${statement(table, hashes)}`);
          return;
        }
      } catch (error) {
        // A driver that prepares every statement refuses two commands at once, and has run neither.
        if (!isObject(error) || error.code !== '42601') throw error;
        driver.takesTwoCommands = false;
      }
      await run(BEGIN);
      await run(statement(table, hashes));
      return undefined;
    },
  };
}
