import type { EntityManager, EntityMetadata, EntitySubscriberInterface, QueryRunner } from 'typeorm';
import { TransactionError } from '../../../repositories/errors.js';
import type { Row } from '../../../repositories/mapping/forms.js';
import {
  checkWrittenEntities,
  needsRowBefore,
  rowsBefore,
} from '../../../repositories/saving/checking/written-entities.js';
import type { Table } from '../../../repositories/table.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { beingSaved } from './cascades.js';
import { type Explain, explainWritesOf, stopExplaining } from './index-refusals.js';
import { takeLinkedChildren, watchLinkedChildren } from './linked-children.js';
import { isInStoreCall } from './runners.js';

interface Written {
  readonly entity?: unknown;
  readonly metadata: EntityMetadata;
  readonly queryRunner: QueryRunner;
}

type Joining = (manager: EntityManager, work: () => Promise<void>) => Promise<void>;

/** A subscriber that checks each row once TypeORM has written it, and before that commits. */
export function guardOf(
  tableOf: (entity: EntityMetadata) => Table,
  join: Joining,
  explain: Explain,
): EntitySubscriberInterface {
  /** The transactions in which a row was refused. TypeORM's save has no savepoint, so the row is still there: they must not commit. */
  const refused = new WeakMap<QueryRunner, { readonly depth: number; readonly cause: unknown }>();
  /** The row of each entity whose update is under way, if one of its rules compares with that. */
  const before = new WeakMap<object, ReadonlyMap<unknown, Row>>();

  const prepare = (event: Written): void => {
    if (isObject(event.entity)) before.delete(event.entity);
    if (isLinkedChild(event)) watchLinkedChildren(event.queryRunner, event.metadata);
    if (isGuarded(event) || isLinkedChild(event)) explainWritesOf(event.metadata, event.queryRunner, explain);
    // A store translates the errors of its own writes.
    else if (isObject(event.entity) && beingSaved.has(event.entity)) stopExplaining(event.queryRunner);
  };

  const prepareUpdate = async (event: Written): Promise<void> => {
    prepare(event);
    if (!isGuarded(event)) return;
    const { entity, metadata, queryRunner } = event;
    const table = tableOf(metadata);
    if (table.keyOf(entity) === null || !needsRowBefore(table, entity)) return;
    await join(queryRunner.manager, async () => void before.set(entity, await rowsBefore(table, [entity])));
  };

  const check = async (event: Written): Promise<void> => {
    const { metadata, queryRunner } = event;
    if (isGuarded(event)) {
      const rows = before.get(event.entity);
      before.delete(event.entity);
      await checkAll(metadata, [event.entity], queryRunner, rows);
    } else if (isLinkedChild(event))
      for (const [own, keys] of takeLinkedChildren(queryRunner)) await checkAll(own, keys, queryRunner);
  };

  const checkAll = async (
    metadata: EntityMetadata,
    given: Fields[],
    queryRunner: QueryRunner,
    rows?: ReadonlyMap<unknown, Row>,
  ): Promise<void> => {
    const table = tableOf(metadata);
    const entities = given.filter((entity) => table.keyOf(entity) !== null);
    if (entities.length === 0) return;
    try {
      // The checks of other entities in the same save may still be queued after the first refusal.
      await join(queryRunner.manager, async () =>
        refused.has(queryRunner) ? undefined : checkWrittenEntities(table, entities, rows),
      );
    } catch (cause) {
      if (queryRunner.isTransactionActive && !refused.has(queryRunner))
        refused.set(queryRunner, { depth: depthIn(queryRunner), cause });
      throw cause;
    }
  };

  return {
    beforeInsert: prepare,
    beforeUpdate: prepareUpdate,
    afterInsert: check,
    afterUpdate: check,
    afterRecover: check,
    afterTransactionRollback({ queryRunner }) {
      takeLinkedChildren(queryRunner);
      stopExplaining(queryRunner);
      if (!queryRunner.isTransactionActive || depthIn(queryRunner) < (refused.get(queryRunner)?.depth ?? 0))
        refused.delete(queryRunner);
    },
    beforeTransactionCommit({ queryRunner }) {
      stopExplaining(queryRunner);
      const refusal = refused.get(queryRunner);
      if (!refusal) return;
      throw new TransactionError(
        'A save in this transaction was refused after its row had been written (see cause), so it cannot commit. ' +
          'Let that error end the transaction, or wrap the save in a nested one.',
        { cause: refusal.cause },
      );
    },
  };
}

function isGuarded(event: Written): event is Written & { readonly entity: Fields } {
  const { entity, metadata, queryRunner } = event;
  if (!isObject(entity) || beingSaved.has(entity)) return false;
  return queryRunner.isTransactionActive && hasRules(metadata, entity);
}

/** A store's own save checks such children itself. */
function isLinkedChild({ entity, metadata, queryRunner }: Written): boolean {
  if (entity !== undefined || isInStoreCall(queryRunner)) return false;
  return queryRunner.isTransactionActive && hasRules(metadata, {});
}

function depthIn(runner: QueryRunner): number {
  return Number(readPath(runner, ['transactionDepth']) ?? 1);
}

function hasRules(metadata: EntityMetadata, entity: Fields): boolean {
  const classes = [metadata, ...metadata.childEntityMetadatas].map(({ target }) =>
    readPath(target, ['prototype']),
  );
  return [entity, ...classes].some((holder) =>
    ['uniqueness', 'invariants'].some((method) => readPath(holder, [method]) !== undefined),
  );
}
