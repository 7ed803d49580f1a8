// In a transaction, the store and the user's own queries share one connection. Each ORM passes its statements through here.

import { SqlSession } from '../sql/session/sql-session.js';
import { findLevel, outsideTransactions, type Session } from '../transactions.js';

/**
 * Sends one of an ORM's statements. If the caller is inside a store's transaction on that connection, the statement first
 * waits for any savepoint that the caller is not part of, since a rollback to it would undo the statement. The session
 * also hears of its error, which may have ended the transaction. `isItsHandle` recognizes the connection.
 */
export function sendInTurn<R>(isItsHandle: (handle: unknown) => boolean, send: () => Promise<R>): Promise<R> {
  const isItsSession = (session: Session): session is SqlSession =>
    session instanceof SqlSession &&
    session.connection.owner !== 'library' &&
    isItsHandle(session.connection.handle);
  const level = findLevel(isItsSession);
  return level?.isOpen ? level.use((session) => session.observe(() => outsideTransactions(send))) : send();
}
