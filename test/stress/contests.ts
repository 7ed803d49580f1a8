import { allOf, type RepositoryDefinition, unique, where } from 'specwise';

export interface Claim {
  id?: number;
  round: number;
  code: string;
  start: number;
  end: number;
  amount: number;
  slot?: number;
}

const table = (
  name: string,
  uniqueness: RepositoryDefinition<Claim>['uniqueness'],
): RepositoryDefinition<Claim> => ({
  name,
  key: 'id',
  columns: {
    id: 'integer',
    round: 'integer',
    code: 'text',
    start: 'integer',
    end: 'integer',
    amount: 'number',
    slot: 'integer',
  },
  uniqueness,
});

/** One table for each kind of rule. */
export const CONTESTS = {
  'a key with its index': table('indexed_claims', (claim) => unique(claim, 'code').ignoringCase()),
  'a key with no index': table('bare_claims', (claim) => unique(claim, 'code').ignoringCase()),
  'a key that is rounded': table('rounded_claims', (claim) => unique(claim, 'amount')),
  'a rounded key with its index': table('indexed_rounded_claims', (claim) => unique(claim, 'amount')),
  'a key that is filled in': table('filled_claims', (claim) => unique(claim, 'slot')),
  'an exact key with its index': table('exact_claims', (claim) => unique(claim, 'round')),
  'overlapping bookings': table('bookings', (own) =>
    where((other) => allOf(other.round.eq(own.round), other.start.lt(own.end), other.end.gt(own.start))),
  ),
};

/** Those that an ORM's store runs, on one table that has no decimals. */
export const ORM_CONTESTS = ['a key with its index', 'a key with no index', 'overlapping bookings'] as const;

/** MongoDB neither rounds nor fills in, and has no index that ignores case. */
export const MONGO_CONTESTS = [
  'an exact key with its index',
  'a key with no index',
  'overlapping bookings',
] as const;

export const SQL_CONTESTS = (Object.keys(CONTESTS) as Contest[]).filter((name) => name !== MONGO_CONTESTS[0]);

export type Contest = keyof typeof CONTESTS;

/** No two callers send the same values, yet all the claims of a round clash. */
export function claimOf(round: number, caller: number): Claim {
  const code = Array.from('winner', (letter, n) => (caller & (1 << n) ? letter.toUpperCase() : letter)).join(
    '',
  );
  return {
    round,
    code: `${code} ${round}`,
    start: caller,
    end: 1000 + caller,
    amount: round + caller / 100_000,
  };
}

const SLOT = 'integer generated always as (round + 1) stored';

/** SQLite rounds by a trigger, since it has no decimals. */
export const CLAIM_TYPES = {
  sqlite: { slot: SLOT },
  postgres: { amount: 'decimal(9, 2)', slot: SLOT },
  mariadb: { amount: 'decimal(9, 2)', slot: SLOT },
};

const pair = {
  key: 'id',
  columns: { id: 'integer', a: 'integer', b: 'integer', version: 'integer' },
} as const;

/** Two callers load one row, and one changes `a` while the other changes `b`. Each lists the ends that are right. */
export const EDITS = {
  'two edits with no version': {
    definition: { ...pair, name: 'plain_pairs' },
    right: ['saved saved: 1 0', 'saved saved: 0 1'],
  },
  'two edits with a version': {
    definition: { ...pair, name: 'versioned_pairs', version: 'version' },
    right: ['saved stale: 1 0', 'stale saved: 0 1'],
  },
  'two edits that load again': {
    definition: { ...pair, name: 'repeated_pairs', version: 'version' },
    right: ['saved saved: 1 1'],
  },
} as const;

export type Edit = keyof typeof EDITS;
