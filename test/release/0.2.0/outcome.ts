// What the programs of 0.2.0 share. Never change it.
import { UniquenessError } from 'specwise';

export interface Outcome {
  members: string[];
  picked: { email: string; team: { name: string } | null }[];
  refused: readonly string[] | undefined;
  countAfterRollback: number;
}

export const TABLES = [
  'create table teams (id integer primary key autoincrement, name text not null)',
  'create table members (id integer primary key autoincrement, email text not null, teamId integer)',
];

export function refusedFields(save: Promise<unknown>): Promise<readonly string[] | undefined> {
  return save.then(
    () => undefined,
    (error: unknown) => (error instanceof UniquenessError ? error.violations[0]?.fields : undefined),
  );
}
