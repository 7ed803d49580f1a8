// In a transaction, the store and the user's own queries share one connection, and a rollback to a savepoint undoes all
// that was sent on it meanwhile. So each ORM passes its statements and nested transactions through here, to take turns.

import { getOrMake } from '../../rules/expression/lists.js';
import { currentTurn, during, findLevel, type Level, outsideLevels } from '../levels.js';
import type { Connection } from '../sql/session/connections.js';
import { SqlSession } from '../sql/session/sql-session.js';

/** Returns the connection as the store uses it. `transaction` is what the ORM passes to the two functions below. */
export function shared(connection: Connection, transaction: unknown): Connection {
  return {
    ...connection,
    transaction,
    // The store's own statements have already waited for their level.
    query: (statement) => outsideLevels(() => connection.query(statement)),
    exclusively: (task) => takeTurn(transaction, true, task),
  };
}

/**
 * Sends one of an ORM's statements, once no save is under way that the caller is not part of. If the caller is inside a
 * store's transaction, the session also hears of the statement's error, which may have ended that transaction.
 */
export function sendInTurn<R>(transaction: unknown, send: () => Promise<R>): Promise<R> {
  const inTurn = (): Promise<R> => takeTurn(transaction, false, send);
  return openLevelOf(transaction)?.use((session) => session.observe(() => outsideLevels(inTurn))) ?? inTurn();
}

/** Runs a nested transaction of the ORM's own. Inside a store's transaction, it takes turns as one of the store's does. */
export function nestInTurn<R>(transaction: unknown, run: () => Promise<R>): Promise<R> {
  return openLevelOf(transaction)?.nest(run, true) ?? run();
}

function openLevelOf(transaction: unknown): Level<SqlSession> | undefined {
  const level = findLevel<SqlSession>(
    ({ session }) => session instanceof SqlSession && session.connection.transaction === transaction,
  );
  return level?.isOpen && transaction !== undefined ? level : undefined;
}

/** The tasks of one transaction that have not ended, and the last of them that runs alone. */
interface Line {
  readonly pending: Set<Promise<void>>;
  lastAlone?: Promise<void> | undefined;
}

const lines = new Map<unknown, Line>();

/** Tasks run in order of arrival. One that `isAlone` overlaps no other, and the rest may overlap each other. */
function takeTurn<R>(transaction: unknown, isAlone: boolean, task: () => Promise<R>): Promise<R> {
  const held = currentTurn();
  if (held && held.transaction === transaction && !held.isOver) return task();
  const line = getOrMake(lines, transaction, (): Line => ({ pending: new Set() }));
  const turn = { transaction, isOver: false };
  const run = (): Promise<R> => during(turn, task);
  const before = isAlone ? Promise.all(line.pending) : line.lastAlone;
  const result = before ? before.then(run) : run();
  const leave = (): void => {
    turn.isOver = true;
    line.pending.delete(done);
    if (line.lastAlone === done) line.lastAlone = undefined;
    if (line.pending.size === 0) lines.delete(transaction);
  };
  const done = result.then(leave, leave);
  line.pending.add(done);
  if (isAlone) line.lastAlone = done;
  return result;
}
