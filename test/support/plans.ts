import type { Fixture } from './stores.js';

// MySQL 9 prints a tree unless it is asked for rows.
const EXPLAIN = {
  sqlite: 'explain query plan',
  postgres: 'explain',
  mariadb: 'explain',
  mysql: 'explain format=traditional',
};

/** The indexes that the database would search, and not merely walk, for the last statement that matches. */
export async function indexesSearched(fixture: Fixture, matching = /select/): Promise<string> {
  const { sql, parameters } = fixture.statements.findLast((statement) => matching.test(statement.sql))!;
  if (fixture.name === 'sqlite') {
    const rows = await fixture.sql(`explain query plan ${sql}`, parameters);
    return rows.flatMap(({ detail }) => /^SEARCH .*INDEX (\S+)/.exec(detail)?.[1] ?? []).join();
  }
  if (fixture.family === 'mariadb') {
    const rows = await fixture.sql(
      sql.replace(/^(set statement .*? for )?/, `$1${EXPLAIN[fixture.dialect]} `),
      parameters,
    );
    return rows
      .flatMap(({ type, key }) =>
        ['const', 'eq_ref', 'ref', 'ref_or_null', 'range'].includes(type) ? key : [],
      )
      .join();
  }
  const [row] = await fixture.sql(`explain (format json) ${sql}`, parameters);
  const searched = (node: any): string[] => [
    ...(node['Index Cond'] ? [node['Index Name']] : []),
    ...(node.Plans ?? []).flatMap(searched),
  ];
  return searched(row['QUERY PLAN'][0].Plan).join();
}

/** Whether the database would sort rows for the last statement, in place of reading them in order. */
export async function sorts(fixture: Fixture) {
  const { sql, parameters } = fixture.statements.at(-1)!;
  const rows = await fixture.sql(
    sql.replace(/^(set statement .*? for )?/, `$1${EXPLAIN[fixture.dialect]} `),
    parameters,
  );
  // Merging the few rows of two subqueries is no sort of the table.
  const onTables = rows.filter(({ table }) => !table?.startsWith('<'));
  return /TEMP B-TREE|filesort|Sort {2}\(/.test(JSON.stringify(onTables));
}

export async function analyze(fixture: Fixture, table: string) {
  await fixture.sql(`analyze ${fixture.family === 'mariadb' ? 'table ' : ''}${table}`);
}
