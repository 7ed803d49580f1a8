import { randomUUID } from 'node:crypto';
import type { Storage } from '../columns/storage.js';
import type { Default } from './schema.js';
import { printedTime } from './values.js';

const NOW =
  /^(now|current_timestamp|current_date|localtimestamp|transaction_timestamp|statement_timestamp|clock_timestamp|utc_timestamp|unixepoch|date|datetime)(\((\d?|'now')\))?$|^strftime\('%s',\s*'now'\)$|^\('now'::text\)::timestamp/;
/** The current time in milliseconds, as SQLite's users spell it. */
const NOW_IN_MILLISECONDS =
  /^(cast\()?(\(?(unixepoch|strftime)\([^()]*\)\)?\s*\*\s*1000|\(julianday\('now'\)\s*-\s*2440587\.5\)\s*\*\s*86400000)( as integer\))?$/;
const UUID = /^(\w+\.)?(gen_random_uuid|uuid_generate_v4|uuidv4|uuid)\(\)$/;
const LITERAL = /^(?:'((?:[^']|'')*)'|(-?\d+(?:\.\d+)?|true|false|null))(?:::[\w" .[\]]+)?$/is;

/** Reads a default that is written in SQL. It knows literals, the current time and random UUIDs. */
export function defaultFromSql(given: string, column: Storage): Default {
  const sql = withoutBrackets(given.trim());
  const base = column.conversion?.base ?? column;
  if (NOW.test(sql.toLowerCase())) return () => now(base);
  if (NOW_IN_MILLISECONDS.test(sql.toLowerCase()))
    return () => (base.type === 'datetime' ? new Date() : Date.now());
  if (UUID.test(sql.toLowerCase())) return randomUUID;
  if (/^nextval\(/i.test(sql)) return 'counter';
  const [, quoted, bare] = LITERAL.exec(sql) ?? [];
  if (bare !== undefined)
    return () => (/^\D{4}/.test(bare) ? (JSON.parse(bare.toLowerCase()) as unknown) : bare);
  return quoted === undefined ? 'unknown' : defaultFromText(quoted.replaceAll("''", "'"), base);
}

/** Reads the text of a literal default, which for JSON and for a list is not the value itself. */
export function defaultFromText(text: string, { type, list }: Storage): Default {
  if (type === 'json') return () => JSON.parse(text) as unknown;
  if (!list) return () => text;
  const items = text.replace(/^\{(.*)\}$/s, '$1');
  return /["\\{]/.test(items) ? 'unknown' : () => (items === '' ? [] : items.split(','));
}

function withoutBrackets(sql: string): string {
  const inner = /^\((.*)\)$/s.exec(sql)?.[1];
  return inner === undefined || /^[^(]*\)/.test(inner) ? sql : withoutBrackets(inner.trim());
}

function now({ type }: Storage): unknown {
  if (type === 'datetime') return new Date();
  return type === 'text' ? printedTime(new Date()).slice(0, 19) : Math.floor(Date.now() / 1000);
}
