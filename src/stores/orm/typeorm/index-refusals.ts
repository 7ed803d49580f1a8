import type { EntityMetadata, QueryRunner } from 'typeorm';
import { quotedTable } from './runners.js';

export type Explain = (error: unknown, entity: EntityMetadata, runner: QueryRunner) => Promise<unknown>;

/** For each query runner, the entities that it is about to write, by the quoted name of their table. */
const awaited = new WeakMap<QueryRunner, Map<string, EntityMetadata>>();

/** Wraps a runner's queries to translate their errors. An index refuses a row before any subscriber hears of it. */
export function explainWritesOf(entity: EntityMetadata, runner: QueryRunner, explain: Explain): void {
  const name = quotedTable(entity);
  const known = awaited.get(runner);
  const tables = (known ?? new Map<string, EntityMetadata>()).set(name, entity);
  if (known) return;
  awaited.set(runner, tables);
  const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<unknown>;
  Object.assign(runner, {
    query: (sql: string, ...rest: unknown[]) =>
      query(sql, ...rest).catch(async (error: unknown) => {
        const written = [...tables].find(
          ([table]) => sql.startsWith(`INSERT INTO ${table}`) || sql.startsWith(`UPDATE ${table}`),
        );
        throw written ? await explain(error, written[1], runner) : error;
      }),
  });
}

export function stopExplaining(runner: QueryRunner): void {
  awaited.get(runner)?.clear();
}
