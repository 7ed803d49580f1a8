import type { EntityMetadata, QueryRunner } from 'typeorm';

export type Explain = (error: unknown, entity: EntityMetadata, runner: QueryRunner) => Promise<unknown>;

/** By runner, the entities that it is about to write, by their table's name in SQL. */
const awaited = new WeakMap<QueryRunner, Map<string, EntityMetadata>>();

/** An index refuses a row before any subscriber sees it, and TypeORM has no hook for that. So the runner's queries are watched. */
export function explainWritesOf(entity: EntityMetadata, runner: QueryRunner, explain: Explain): void {
  const { driver } = entity.connection;
  const name = entity.tablePath
    .split('.')
    .map((part) => driver.escape(part))
    .join('.');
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
