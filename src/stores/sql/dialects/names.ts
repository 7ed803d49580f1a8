import type { TableName } from './catalog.js';
import type { Dialect } from './dialect.js';

/** The database's names for what a mapping names. */
export interface Names {
  /** Quoted. */
  column(name: string): string;
  unquoted(name: string): string;
  table(name: string): TableName;
}

export function plainNames(
  dialect: Dialect,
  rename = (name: string): string => name,
  defaultSchema?: string,
): Names {
  const renamed = remembering(rename);
  return {
    column: remembering((name) => dialect.quote(renamed(name))),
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

function remembering(convert: (name: string) => string): (name: string) => string {
  const known = new Map<string, string>();
  return (name) => known.get(name) ?? (known.set(name, convert(name)).get(name) as string);
}
