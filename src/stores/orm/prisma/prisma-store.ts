import { MappingError, UnsupportedError } from '../../../repositories/errors.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { readPath } from '../../../rules/expression/paths.js';
import { printValue } from '../../../rules/expression/print.js';
import { type DialectName, dialectNamed } from '../../sql/dialects/index.js';
import type { StoreOptions } from '../../sql/session/sql-database.js';
import { type OrmOptions, type OrmRepository, OrmStore } from '../orm-store.js';
import { delegateName, prismaConnections, type PrismaHandle } from './client.js';
import { prismaGateway } from './gateway.js';
import { SchemaModels } from './model.js';
import type { PrismaModel, PrismaModels } from './models.js';

type PayloadOf<Model> = Model extends { readonly [key: symbol]: { types: { payload: infer Payload } } }
  ? Payload
  : never;

type RowOf<Payload> = Payload extends readonly (infer Item)[]
  ? RowOf<Item>[]
  : Payload extends { scalars: infer Scalars; objects: infer Objects }
    ? Scalars & { [Field in keyof Objects]?: RowOf<Objects[Field]> }
    : Payload;

type ModelName<Client> = {
  [Name in keyof Client & string]: Client[Name] extends { findMany: unknown } ? Name : never;
}[keyof Client & string];

/** A model's row, with its relations. */
export type PrismaRow<Client, Name extends keyof Client> = RowOf<PayloadOf<Client[Name]>>;

type InTransaction<Client> = Omit<
  Client,
  '$connect' | '$disconnect' | '$on' | '$transaction' | '$use' | '$extends'
>;

/** With `hasSchemas`, Prisma's own queries name a schema whatever the search path is, and so must the store's. */
const PROVIDERS: Readonly<Record<string, { dialect: DialectName; hasSchemas?: true }>> = {
  postgresql: { dialect: 'postgres', hasSchemas: true },
  mysql: { dialect: 'mariadb' },
  sqlite: { dialect: 'sqlite' },
};

/**
 * Repositories over a Prisma client. Prisma loads and writes, so its defaults, `@updatedAt` and extensions keep working.
 * `models` comes from the `specwise-prisma` generator.
 *
 * @example
 * const users = new PrismaStore(prisma, models).repository('user', { uniqueness: (user) => unique(user, 'email') });
 */
export class PrismaStore<Client extends object> extends OrmStore<InTransaction<Client>> {
  readonly #client: Client;
  readonly #schema: PrismaModels;
  readonly #models: SchemaModels;

  constructor(prisma: Client, models: PrismaModels, options?: StoreOptions) {
    const client = prisma as PrismaHandle;
    if (typeof readPath(prisma, ['$connect']) !== 'function')
      throw new InvalidArgumentError(
        `PrismaStore got ${kindOf(prisma)} that is no Prisma client. Pass new PrismaClient({ adapter }), and for a transaction call store.join(tx, work).`,
      );
    if (readPath(models, ['format']) !== 1)
      throw new InvalidArgumentError(
        `PrismaStore got ${kindOf(models)} as its models. Pass those of the specwise-prisma generator, after prisma generate.`,
      );
    const provider = PROVIDERS[models.provider];
    if (!provider)
      throw new UnsupportedError(
        `specwise does not speak to ${models.provider}. Use one of: ${Object.keys(PROVIDERS).join(', ')}.`,
      );
    requireCurrent(prisma, models);
    // Prisma's driver sends parameters apart from the statement, so text needs no protection from the session's quoting.
    const dialect = { ...dialectNamed(provider.dialect), boundText: undefined };
    super(prismaConnections(client, dialect), dialect, options, (mapping) =>
      prismaGateway(mapping, client, models),
    );
    const schema = readPath(prisma, ['_engineConfig', 'adapter', 'options', 'schema']);
    const defaultSchema = provider.hasSchemas && (typeof schema === 'string' ? schema : 'public');
    this.#client = prisma;
    this.#schema = models;
    this.#models = new SchemaModels(models, dialect, defaultSchema);
  }

  repository<Name extends ModelName<Client>>(
    model: Name,
    options?: OrmOptions<PrismaRow<Client, Name>>,
  ): OrmRepository<PrismaRow<Client, Name>> {
    const names = this.#schema.models.map(({ name }) => name);
    const name = names.find((known) => delegateName(known) === model);
    if (name === undefined || !(model in this.#client))
      throw new MappingError(
        `Prisma's schema has no model ${printValue(model)}. Use one of: ${names.map(delegateName).join(', ')}.`,
      );
    return this.repositoryOf(this.#models.modelOf(name), options);
  }
}

/** Refuses stale `models`. The client knows its models, fields, tables and columns by name, and the two must agree. */
function requireCurrent(prisma: object, { models }: PrismaModels): void {
  const current = readPath(prisma, ['_runtimeDataModel', 'models']) as
    Record<string, Omit<PrismaModel, 'name'>> | undefined;
  const shapeOf = (model: Omit<PrismaModel, 'name'> | undefined): string =>
    JSON.stringify([
      model?.dbName ?? null,
      model?.fields
        .filter(({ kind }) => kind !== 'unsupported')
        .map(({ name, type, dbName }) => [name, type, dbName ?? null]),
    ]);
  const names = current ? [...Object.keys(current), ...models.map(({ name }) => name)] : [];
  const stale = names.find(
    (name) => shapeOf(current?.[name]) !== shapeOf(models.find((model) => model.name === name)),
  );
  if (stale !== undefined)
    throw new MappingError(
      `The models were generated from another schema than the client: ${stale} differs. Run prisma generate.`,
    );
}
