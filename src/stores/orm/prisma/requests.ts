// Prisma has no public hook that sees which transaction a query ends up in, after the extensions have run. So this wraps
// the methods through which a client, and every client that is extended from it, sends requests and opens transactions.

import { AsyncLocalStorage } from 'node:async_hooks';
import { UnsupportedError } from '../../../repositories/errors.js';
import { isObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { nestInTurn, sendInTurn } from '../shared-connection.js';

interface Request {
  readonly modelName?: string;
  readonly action?: string;
  readonly transaction?: { readonly kind: 'itx' | 'batch'; readonly id: unknown };
}

/** One of the store's calls on an extended client. A raw query has no model. */
interface Call {
  readonly model: string | undefined;
  readonly action: string;
  readonly transaction: unknown;
  /** It is true if the call may not be wrapped in a transaction of the extension's own, even outside the store's. */
  readonly mustStayAlone: boolean;
}

const calls = new AsyncLocalStorage<Call>();
const intercepted = new WeakSet<object>();

/** Returns the id of the transaction that a client is in. Newer versions of Prisma keep it in a scope. */
export function transactionIdOf(handle: unknown): unknown {
  if (!isObject(handle)) return undefined;
  const scope: unknown = Reflect.get(handle, Symbol.for('prisma.client.transaction.scope_context'));
  return readPath(scope, ['txId']) ?? Reflect.get(handle, Symbol.for('prisma.client.transaction.id'));
}

export function interceptRequests(client: object): void {
  const handler = readPath(client, ['_requestHandler']);
  if (!isObject(handler) || intercepted.has(handler)) return;
  intercepted.add(handler);
  const send = (handler.request as (request: Request) => Promise<unknown>).bind(handler);
  handler.request = async (request: Request): Promise<unknown> => {
    requireInPlace(request, calls.getStore());
    const { transaction } = request;
    return transaction?.kind === 'itx' ? sendInTurn(transaction.id, () => send(request)) : send(request);
  };
  const original = readPath(client, ['_originalClient']) ?? client;
  for (const method of ['_transactionWithCallback', '_transactionWithArray']) {
    const open = readPath(original, [method]) as (this: unknown, options: unknown) => Promise<unknown>;
    // `this` is the client that opens the transaction. If it is in one already, the new one is nested.
    Object.assign(original, {
      [method](this: unknown, options: unknown): Promise<unknown> {
        return nestInTurn(transactionIdOf(this), () => open.call(this, options));
      },
    });
  }
}

/** Runs a call on an extended client. If an extension takes it out of the transaction, it is refused before it is sent. */
export function staying<R>(
  handle: object,
  call: Pick<Call, 'model' | 'action'> & Partial<Call>,
  send: () => Promise<R>,
): Promise<R> {
  // Prisma's promises are lazy, so the query starts only when it is awaited.
  return calls.run(
    { mustStayAlone: false, ...call, transaction: transactionIdOf(handle) },
    async () => await send(),
  );
}

function requireInPlace({ modelName, action = '', transaction }: Request, call: Call | undefined): void {
  // An extension may read the model, or write to another one, wherever it likes.
  const isIt =
    call &&
    call.model === modelName &&
    (call.action === action || /^(create|update|upsert|delete)/.test(action));
  if (!isIt) return;
  const hasMoved =
    call.transaction === undefined ? call.mustStayAlone && transaction : transaction?.id !== call.transaction;
  if (!hasMoved) return;
  throw new UnsupportedError(
    `A client extension runs ${action} of ${modelName ?? 'the client'} in a transaction or on a client of its own, apart from the store's queries. Nothing was written. ` +
      'Give the store a client without that extension. For row security, call set_config on store.connection inside store.transaction().',
  );
}
