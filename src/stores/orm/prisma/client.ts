import { InvalidArgumentError } from '../../../rules/expression/errors.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { wrongHandle } from '../../sql/session/application-transactions.js';
import type { Executor } from '../../sql/session/connections.js';
import type { OrmConnections } from '../connections.js';
import { interceptRequests, staying, transactionIdOf } from './requests.js';
import { withSavepoints } from './savepoints.js';

export interface Delegate {
  findMany(args: Fields): Promise<Fields[]>;
  create(args: Fields): Promise<Fields>;
  update(args: Fields): Promise<Fields>;
  updateMany(args: Fields): Promise<{ count: number }>;
  delete(args: Fields): Promise<unknown>;
  deleteMany(args: Fields): Promise<{ count: number }>;
}

/** The members that the store uses of a Prisma client, or of the client of a transaction. */
export interface PrismaHandle {
  $queryRawUnsafe(sql: string, ...parameters: unknown[]): Promise<Fields[]>;
  $executeRawUnsafe(sql: string, ...parameters: unknown[]): Promise<number>;
  $transaction<R>(work: (handle: PrismaHandle) => Promise<R>, options: object): Promise<R>;
  /** The client of a transaction lacks this method, which tells the two apart. */
  readonly $connect?: unknown;
  /** An extended client lacks this method, which shows that an extension may be hiding rows. */
  readonly $on?: unknown;
  readonly _originalClient?: object;
  /** The extension for read replicas adds this method. */
  $primary?(): PrismaHandle;
}

export function isExtended(client: PrismaHandle): boolean {
  return client.$on === undefined;
}

/** Tells whether an extension changes a model's `delete`, as for soft deletion, in a way that `deleteMany` would go round. */
export function overridesDeleteAlone(client: PrismaHandle, model: string): boolean {
  const extensions = readPath(client, ['_extensions']) as Extensions | undefined;
  const methods = extensions?.getAllModelExtensions(model) ?? {};
  const hooksOn = (action: string): number =>
    Number(action in methods) + (extensions?.getAllQueryCallbacks(delegateName(model), action).length ?? 0);
  return hooksOn('delete') > hooksOn('deleteMany');
}

interface Extensions {
  getAllModelExtensions(model: string): Fields | undefined;
  getAllQueryCallbacks(delegate: string, action: string): unknown[];
}

export function delegateName(model: string): string {
  return model.charAt(0).toLowerCase() + model.slice(1);
}

/** The longest that a timer can run, in milliseconds. Prisma's default limits would end a wait for a lock, but leave it held. */
const NO_LIMIT = 2 ** 31 - 1;

export function prismaConnections(
  client: PrismaHandle,
  { isEmbedded }: Dialect,
): OrmConnections<PrismaHandle> {
  interceptRequests(client);
  const primary = client.$primary?.() ?? client;
  const send = <R>(handle: PrismaHandle, action: string, query: () => Promise<R>): Promise<R> =>
    isExtended(client) ? staying(handle, { model: undefined, action }, query) : query();
  const executorOn = (handle: PrismaHandle): Executor => ({
    async query({ sql, parameters }) {
      // Prisma cannot decode the `void` that an advisory lock returns, so such a select is run as a command.
      if (/^\s*(select (?!pg_advisory)|set statement|show|pragma)/.test(sql))
        return { rows: await send(handle, 'queryRaw', () => handle.$queryRawUnsafe(sql, ...parameters)) };
      const numAffectedRows = await withSavepoints(client, sql, () =>
        send(handle, 'executeRaw', () => handle.$executeRawUnsafe(sql, ...parameters)),
      );
      return { rows: [], numAffectedRows };
    },
  });
  const isolation = !isEmbedded && { isolationLevel: 'ReadCommitted' };
  const options = { maxWait: NO_LIMIT, timeout: NO_LIMIT, ...isolation };
  return {
    ...executorOn(primary),
    instance: client,
    root: client,
    isInTransaction(handle) {
      const shares = (member: string): boolean => readPath(handle, [member]) === readPath(client, [member]);
      if (!shares('_requestHandler'))
        throw wrongHandle(handle, "the store's own Prisma client or one of its transactions");
      if (transactionIdOf(handle) === undefined) return false;
      if (shares('_extensions')) return true;
      throw new InvalidArgumentError(
        "The store's current() gave a transaction of a client with other extensions than the store's, so a call would do something else inside it. " +
          'Give the store and the transactions the same client.',
      );
    },
    origin: client._originalClient ?? client,
    call: (transaction, task) => task(transaction ?? primary),
    intercept: (handle) => (interceptRequests(handle), transactionIdOf(handle) ?? handle),
    withConnection: (run) =>
      client.$transaction(
        (handle) => run({ ...executorOn(handle), owner: 'orm', handle, isShared: isEmbedded }),
        options,
      ),
    executorOf(handle) {
      if (typeof handle.$queryRawUnsafe === 'function' && !handle.$connect) return executorOn(handle);
      throw new InvalidArgumentError(
        'join() got a client that is in no transaction. Pass the one that prisma.$transaction() gives you.',
      );
    },
  };
}
