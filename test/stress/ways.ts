import type { StoreOptions } from 'specwise/sql';
import type { OpenRig } from '../support/rigs/rig.js';

/** How the racers save. */
export interface Way extends StoreOptions {
  /** The default is `SqlStore`. */
  orm?: keyof typeof RIGS | undefined;
  /** Inside the caller's own transaction, or by TypeORM's own save under `guard()`. */
  through?: 'join' | 'guard' | undefined;
  locks?: boolean;
}

const RIGS = {
  typeorm: '../support/rigs/typeorm.js',
  drizzle: '../support/rigs/drizzle.js',
  prisma: '../orms/rig.js',
};

export async function rigOf(orm: keyof typeof RIGS): Promise<{ open: OpenRig; Claim?: any }> {
  if (!(orm in RIGS)) throw new Error(`--orm takes one of: ${Object.keys(RIGS).join(', ')}.`);
  return import(RIGS[orm]);
}
