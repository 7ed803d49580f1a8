import { InvalidArgumentError } from '../../../rules/expression/errors.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { DialectName } from '../../sql/dialects/index.js';
import type { Executor } from '../../sql/session/connections.js';
import type { OrmConnections } from '../orm-store.js';

export interface Delegate {
  findMany(args: Fields): Promise<Fields[]>;
  create(args: Fields): Promise<Fields>;
  update(args: Fields): Promise<unknown>;
  deleteMany(args: Fields): Promise<{ count: number }>;
}

/** What the store needs of Prisma's client, or of one in a transaction. */
export interface PrismaHandle {
  $queryRawUnsafe(sql: string, ...parameters: unknown[]): Promise<Fields[]>;
  $executeRawUnsafe(sql: string, ...parameters: unknown[]): Promise<number>;
  $transaction<R>(work: (handle: PrismaHandle) => Promise<R>, options: object): Promise<R>;
  /** A transaction's client lacks it. */
  readonly $connect?: unknown;
  /** An extended client lacks it. */
  readonly $on?: unknown;
}

export function delegateName(model: string): string {
  return model.charAt(0).toLowerCase() + model.slice(1);
}

/** In milliseconds, and as long as a timer can be. Prisma's defaults would end a wait for a lock, and leave the lock held. */
const NO_LIMIT = 2 ** 31 - 1;

export function prismaConnections(client: PrismaHandle, dialect: DialectName): OrmConnections<PrismaHandle> {
  const wireOn = (handle: PrismaHandle): Executor => ({
    async query({ sql, parameters }) {
      // Prisma cannot read the void that a lock gives.
      if (/^\s*(select (?!pg_advisory)|set statement|show|pragma)/.test(sql))
        return { rows: await handle.$queryRawUnsafe(sql, ...parameters) };
      return { rows: [], numAffectedRows: await handle.$executeRawUnsafe(sql, ...parameters) };
    },
  });
  const options = {
    maxWait: NO_LIMIT,
    timeout: NO_LIMIT,
    ...(dialect !== 'sqlite' && { isolationLevel: 'ReadCommitted' }),
  };
  return {
    ...wireOn(client),
    root: client,
    withConnection: (run) =>
      client.$transaction(
        (handle) => run({ ...wireOn(handle), owner: 'host', handle, isShared: dialect === 'sqlite' }),
        options,
      ),
    executorOf(handle) {
      if (typeof handle.$queryRawUnsafe === 'function' && !handle.$connect) return wireOn(handle);
      throw new InvalidArgumentError(
        'join() got a client that is in no transaction. Pass the one that prisma.$transaction() gives you.',
      );
    },
  };
}
