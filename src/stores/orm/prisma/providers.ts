import { UnsupportedError } from '../../../repositories/errors.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { readPath } from '../../../rules/expression/paths.js';
import { MYSQL_OR_MARIADB, type Servers } from '../server-dialect.js';
import type { PrismaModels } from './models.js';

/** What differs between the databases that a Prisma schema may name. */
export interface Provider {
  readonly servers: Servers;
  /** It is set if Prisma's own queries name a schema whatever the search path is. The store's must then do so too. */
  readonly hasSchemas?: true;
  /** The tests of text that Prisma's `where` answers as memory does. The others follow the column's collation. */
  readonly exactText: readonly ('equality' | 'order' | 'search')[];
}

const PROVIDERS: Readonly<Record<string, Provider>> = {
  postgresql: { servers: ['postgres'], hasSchemas: true, exactText: ['equality', 'search'] },
  mysql: { servers: MYSQL_OR_MARIADB, exactText: [] },
  sqlite: { servers: ['sqlite'], exactText: ['equality', 'order'] },
};

/** Checks what a user gave as the generator's models, and returns their provider. */
export function providerIn(models: PrismaModels): Provider {
  if (readPath(models, ['format']) !== 1)
    throw new InvalidArgumentError(
      `PrismaStore got ${kindOf(models)} as its models. Pass those of the specwise-prisma generator, after prisma generate.`,
    );
  const provider = PROVIDERS[models.provider];
  if (provider) return provider;
  throw new UnsupportedError(
    `specwise does not speak to ${models.provider}. Use one of: ${Object.keys(PROVIDERS).join(', ')}.`,
  );
}
