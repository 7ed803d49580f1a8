import { memoize } from '../../../rules/expression/lists.js';
import type { TableName } from './catalog.js';
import type { Dialect } from './dialect.js';

/** Turns the names in a mapping into the database's own, which a Kysely plugin may have changed. */
export interface Names {
  /** Returns the quoted name. */
  column(name: string): string;
  unquoted(name: string): string;
  table(name: string): TableName;
}

export function plainNames(
  dialect: Dialect,
  rename = (name: string): string => name,
  defaultSchema?: string,
): Names {
  const renamed = memoize(rename);
  return {
    column: memoize((name: string) => dialect.quote(renamed(name))),
    unquoted: renamed,
    table(qualified) {
      const dot = qualified.indexOf('.');
      const schema = dot < 0 ? defaultSchema : renamed(qualified.slice(0, dot));
      const name = renamed(qualified.slice(dot + 1));
      const qualifier = schema === undefined ? '' : `${dialect.quote(schema)}.`;
      return { schema, name, sql: qualifier + dialect.quote(name) };
    },
  };
}
