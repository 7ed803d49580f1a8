import { MappingError } from '../../../repositories/errors.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { readPath } from '../../../rules/expression/paths.js';
import { printValue } from '../../../rules/expression/print.js';
import { inMemoryBackend } from '../in-memory/in-memory-table.js';
import { plainGateway } from '../in-memory/plain-gateway.js';
import { SchemaTables } from '../in-memory/tables.js';
import { type Backend, type Opener, ormRepository, type RowOptions } from '../orm-repository.js';
import { OrmStore } from '../orm-store.js';
import { dialectAmong, dialectBehind, type OrmStoreOptions } from '../server-dialect.js';
import { delegateName, prismaConnections, type PrismaHandle } from './client.js';
import { prismaGateway } from './gateway.js';
import { SchemaModels } from './model.js';
import type { PrismaModel, PrismaModels } from './models.js';
import { providerIn } from './providers.js';
import { prismaSchemas } from './schema.js';
import type { ModelName, PrismaRepository, PrismaRow } from './types.js';
import { type FieldReference, prismaWhere } from './where.js';

type InTransaction<Client> = Omit<
  Client,
  '$connect' | '$disconnect' | '$on' | '$transaction' | '$use' | '$extends'
>;

/**
 * Repositories over a Prisma client. Prisma loads and writes, so its defaults, `@updatedAt` and extensions keep working.
 * `models` comes from the `specwise-prisma` generator.
 *
 * @example
 * const users = new PrismaStore(prisma, models).repository('user', { uniqueness: (user) => unique(user, 'email') });
 */
export class PrismaStore<Client extends object> extends OrmStore<InTransaction<Client>> {
  readonly #repository: Opener;

  constructor(prisma: Client, models: PrismaModels, options?: OrmStoreOptions) {
    const client = prisma as PrismaHandle;
    if (typeof readPath(prisma, ['$connect']) !== 'function')
      throw new InvalidArgumentError(
        `PrismaStore got ${kindOf(prisma)} that is no Prisma client. Pass new PrismaClient({ adapter }), and for a transaction call store.join(tx, work).`,
      );
    const provider = providerIn(models);
    requireCurrent(prisma, models);
    // Prisma's driver sends parameters apart from the statement, so text needs no protection from the session's quoting.
    const dialect = dialectBehind(client._originalClient ?? client, provider.servers, options, {
      boundText: undefined,
    });
    super(prismaConnections(client, dialect), dialect, options, (mapping) =>
      prismaGateway(mapping, client, models),
    );
    const schema = readPath(prisma, ['_engineConfig', 'adapter', 'options', 'schema']);
    const defaultSchema = provider.hasSchemas && (typeof schema === 'string' ? schema : 'public');
    this.#repository = opener(
      this.backend,
      models,
      new SchemaModels(models, dialect, defaultSchema),
      (model, field) => readPath(prisma, [delegateName(model), 'fields', field]),
    );
  }

  /**
   * A store for tests, with the same repositories. It keeps its rows in memory, and needs no client.
   *
   * @example
   * const users = PrismaStore.inMemory(models).repository('user');
   */
  static inMemory<Client extends object>(
    models: PrismaModels<Client>,
  ): Pick<PrismaStore<Client>, 'repository' | 'transaction'> {
    const dialect = dialectAmong(providerIn(models).servers);
    if (!models.Decimal)
      throw new MappingError(
        'These models are from an earlier release, which left out the defaults. Run prisma generate.',
      );
    const described = new SchemaModels(models, dialect, undefined);
    const tables = new SchemaTables(dialect, (model) => prismaSchemas(model, models));
    for (const { name } of models.models) tables.add(described.modelOf(name));
    const backend = inMemoryBackend(tables, (mapping) => ({
      ...plainGateway(mapping, tables),
      loadsRelations: true,
    }));
    const repository = opener(backend, models, described, (modelName, name) => ({ modelName, name }));
    return { repository, transaction: backend.transaction };
  }

  repository<Name extends ModelName<Client>, Relations extends string = never, Owned extends string = never>(
    model: Name,
    options?: RowOptions<PrismaRow<Client, Name>, Relations, Owned>,
  ): PrismaRepository<Client, Name, Relations | Owned, Owned> {
    return this.#repository(model, options);
  }
}

function opener(
  backend: Backend,
  schema: PrismaModels,
  models: SchemaModels,
  reference: FieldReference,
): Opener {
  const names = schema.models.map(({ name }) => name);
  return (model, options) => {
    const name = names.find((known) => delegateName(known) === model);
    if (name === undefined)
      throw new MappingError(
        `Prisma's schema has no model ${printValue(model)}. Use one of: ${names.map(delegateName).join(', ')}.`,
      );
    return ormRepository(backend, models.modelOf(name), options, {
      takesOwned: true,
      methods: (table) => ({
        condition: (rule: unknown) => prismaWhere(table, rule, providerIn(schema), reference),
      }),
    });
  };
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
