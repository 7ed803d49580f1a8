import { allOf, type RepositoryDefinition, unique, where } from 'specwise';

export interface Claim {
  id?: number;
  round: number;
  code: string;
  start: number;
  end: number;
}

const table = (
  name: string,
  uniqueness: RepositoryDefinition<Claim>['uniqueness'],
): RepositoryDefinition<Claim> => ({
  name,
  key: 'id',
  columns: { id: 'integer', round: 'integer', code: 'text', start: 'integer', end: 'integer' },
  uniqueness,
});

/** One table for each kind of rule. */
export const CONTESTS = {
  'a key with its index': table('indexed_claims', (claim) => unique(claim, 'code').ignoringCase()),
  'a key with no index': table('bare_claims', (claim) => unique(claim, 'code').ignoringCase()),
  'overlapping bookings': table('bookings', (own) =>
    where((other) => allOf(other.round.eq(own.round), other.start.lt(own.end), other.end.gt(own.start))),
  ),
};

export type Contest = keyof typeof CONTESTS;

/** No two callers send the same values, yet all the claims of a round clash. */
export function claimOf(round: number, caller: number): Claim {
  const code = Array.from('winner', (letter, n) => (caller & (1 << n) ? letter.toUpperCase() : letter)).join(
    '',
  );
  return { round, code: `${code} ${round}`, start: caller, end: 1000 + caller };
}
