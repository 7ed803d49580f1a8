/** What differs between the servers that share MariaDB's SQL, in the text of conditions and indexes. */
export interface Make {
  readonly product: string;
  /** The collation that compares by code point and counts trailing spaces. */
  readonly exactCollation: string;
  /** The collation under which `lower` knows the most letters. */
  readonly foldingCollation: string;
  /** The letters that are replaced before `lower` runs, each with its small form. */
  readonly foldedFirst: readonly (readonly [string, string])[];
  /** How many places a decimal can have. */
  readonly mostPlaces: number;
  readonly ifNotExists: string;
  /** See `Computing.uncached`. */
  readonly uncached: string | undefined;
  /** How a generated column is kept. `readsTime` says that its value may depend on the session's time zone. */
  storage(readsTime: boolean): string;
  /** Wraps a column for the JSON functions. */
  json(sql: string): string;
  /** Wraps the text of a JSON list of numbers, so that each item is read with all of its digits. */
  numbers(sql: string): string;
}

export const asText = (sql: string): string => `convert(${sql} using utf8mb4)`;

export const MARIADB: Make = {
  product: 'MariaDB',
  exactCollation: 'utf8mb4_nopad_bin',
  foldingCollation: 'utf8mb4_uca1400_as_cs',
  foldedFirst: [
    ['İ', 'i'],
    ['ς', 'σ'],
  ],
  mostPlaces: 38,
  ifNotExists: 'if not exists ',
  uncached: 'rand() < 2',
  storage: () => 'persistent',
  json: asText,
  numbers: (sql) => sql,
};
