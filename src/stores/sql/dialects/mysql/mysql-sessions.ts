import { isObject } from '../../../../rules/expression/objects.js';
import { BEGIN } from '../mariadb/mariadb-locks.js';
import { type Sessions, versionOf } from '../mariadb/mariadb-server.js';

const OVERFLOW = 1690;

/** MySQL has no compound statements and no `@@in_transaction`. MariaDB understands all that stands in for them. */
export const MYSQL_SESSIONS: Sessions = {
  trips: {
    async begin(run) {
      for (const statement of BEGIN) await run(statement);
    },
    async beginIf(run, condition) {
      try {
        // With no scope, the level is that of the next transaction. `exp` overflows if a lock is taken, and then nothing is set.
        await run(
          `set @@transaction_isolation = if(exp(1000 * ((${condition}) is not true)), 'READ-COMMITTED', '')`,
        );
      } catch (error) {
        if (isObject(error) && error.errno === OVERFLOW) return false;
        throw error;
      }
      await run('start transaction');
      return true;
    },
  },
  // Outside a transaction, a savepoint is gone at once.
  async isStillOpen(run) {
    await run('savepoint specwise_probe');
    return run('release savepoint specwise_probe').then(
      () => true,
      () => false,
    );
  },
  async unsupported(run) {
    const { isMariadb, release, version } = await versionOf(run);
    if (isMariadb)
      return `The server is ${version}, and the store was told that it is MySQL. Name its dialect 'mariadb'.`;
    return release >= 804
      ? undefined
      : `The server is MySQL ${version}, which is too old. Use MySQL 8.4 or later.`;
  },
};
