// Prisma's adapter for MySQL prepares every raw statement, and MySQL cannot prepare those on savepoints. The adapter has a way
// to send them as text, which Prisma keeps to itself. So its class is taught to send them that way.

import { UnsupportedError } from '../../../repositories/errors.js';
import { getOrMake } from '../../../rules/expression/lists.js';
import { isObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { driverErrorOf } from '../../sql/session/driver-errors.js';

const SAVEPOINT = /^(release |rollback to )?savepoint specwise_\w+$/;
const CANNOT_PREPARE = '1295';

interface Queryable {
  readonly client: { query(request: { sql: string }): Promise<unknown> };
  performIO(this: Queryable, query: { sql: string }): Promise<unknown>;
  onError(error: unknown): never;
}

interface AdapterFactory {
  connect(): Promise<{ dispose(): Promise<void> }>;
}

const lessons = new WeakMap<object, Promise<void>>();

/** Sends a statement. If it is a savepoint that the server could not prepare, the adapter is taught, and it is sent again. */
export function withSavepoints<R>(client: object, sql: string, send: () => Promise<R>): Promise<R> {
  if (!SAVEPOINT.test(sql)) return send();
  const cannotPrepare = (error: unknown): boolean => String(driverErrorOf(error).errno) === CANNOT_PREPARE;
  return send().catch(async (error: unknown) => {
    const factory = readPath(client, ['_engineConfig', 'adapter']) as AdapterFactory;
    if (!cannotPrepare(error)) throw error;
    await getOrMake(lessons, factory, () => teach(factory)).catch(() => lessons.delete(factory));
    return send().catch((cause: unknown) => {
      if (!cannotPrepare(cause)) throw cause;
      throw new UnsupportedError(
        "MySQL cannot prepare a savepoint, and Prisma's adapter prepares every statement. Make it with new PrismaMariaDb(config, { useTextProtocol: true }).",
        { cause },
      );
    });
  });
}

/** The class is not exported, so an adapter is made, and closed again, to get at it. */
async function teach(factory: AdapterFactory): Promise<void> {
  const adapter = await factory.connect();
  let holder: unknown = adapter;
  while (isObject(holder) && !Object.hasOwn(holder, 'performIO')) holder = Object.getPrototypeOf(holder);
  if (isObject(holder)) {
    const prepared = holder.performIO as Queryable['performIO'];
    holder.performIO = function (this: Queryable, query: { sql: string }): Promise<unknown> {
      if (!SAVEPOINT.test(query.sql)) return prepared.call(this, query);
      return this.client.query({ sql: query.sql }).catch((error: unknown) => this.onError(error));
    };
  }
  await adapter.dispose();
}
