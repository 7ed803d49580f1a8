import {
  type IdentifierNode,
  type Kysely,
  type RawNode,
  type SelectQueryNode,
  sql,
  type TableNode,
} from 'kysely';
import type { Dialect } from '../dialects/dialect.js';
import { type Names, plainNames } from '../dialects/names.js';

/** Returns names as the user's Kysely would write them, so that `withSchema` and `CamelCasePlugin` apply. */
export function namesOf(db: Kysely<unknown>, dialect: Dialect): Names {
  if (db.getExecutor().plugins.length === 0) return plainNames(dialect);
  const rename = (name: string): string =>
    ((sql.id(name).compile(db).query as RawNode).parameters[0] as IdentifierNode).name;
  const { from } = (db as Kysely<{ t: object }>).selectFrom('t').selectAll().compile()
    .query as SelectQueryNode;
  return plainNames(dialect, rename, (from?.froms[0] as TableNode).table.schema?.name);
}
