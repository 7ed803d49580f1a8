import { expressionOf } from '../../rules/specification/brand.js';
import type { Expression } from '../../rules/expression/expression.js';
import { getOrMake } from '../../rules/expression/lists.js';
import { absence, negation } from '../../rules/expression/nodes.js';
import { type Fields, isPlainObject } from '../../rules/expression/objects.js';
import { toPath } from '../../rules/expression/paths.js';
import { everything } from '../../rules/specification/combinators.js';
import { fromExpression, type Specification } from '../../rules/specification/specification.js';
import { locateThroughLists } from '../mapping/table-shape.js';
import { partsOfOrder, RecordedOrder } from '../querying/computed-order.js';
import type { Order, OrderOptions, ReadRepository, Repository } from '../repository.js';
import { Agreement } from './agreement.js';
import type { FieldNames } from './field-names.js';
import type { Mapper } from './mapper.js';
import { type FieldPair, Translation } from './translation.js';

/** What the methods of one mapped repository share. */
export interface Mapped {
  readonly rows: Repository<Fields, unknown>;
  readonly names: FieldNames;
  readonly mapper: Mapper;
  /** The fields that the rule of `within` reads, on which every call relies. */
  readonly scopePairs: readonly FieldPair[];
  /** The repository before any `within`. It shows a row even if the scope's own field is mapped wrongly. */
  readonly unscoped: Repository<Fields, unknown>;
  /** By path in the domain class, each field's comparison. */
  readonly agreements: Map<string, Agreement>;
  /** For each field, how many stored rows were seen to agree on it, and how many calls have relied on it. */
  readonly samples: Map<Agreement, { readonly size: number; uses: number }>;
}

/** How many stored rows are mapped to see whether a field agrees. */
const SAMPLE_SIZE = 10;

export function agreementsOf({ agreements, names }: Mapped, pairs: Iterable<FieldPair>): Agreement[] {
  return Array.from(pairs, (pair) =>
    getOrMake(agreements, pair.domain.join('.'), () => new Agreement(pair, names.mapping)),
  );
}

export function requireAgreement(
  fields: readonly Agreement[],
  rows: readonly Fields[],
  entities: readonly Fields[],
): void {
  for (const field of fields) field.requireOfLoaded(rows, entities);
}

/** Compares a field on the rows that the mapper accepts, and returns their number. The others are no part of the caller's query. */
async function compareOn({ mapper }: Mapped, field: Agreement, rows: readonly Fields[]): Promise<number> {
  let compared = 0;
  for (const row of rows) {
    const [outcome] = await Promise.allSettled([(async () => mapper.map('toDomain', [row]))()]);
    if (outcome.status === 'rejected') continue;
    field.requireOfLoaded([row], outcome.value);
    compared++;
  }
  return compared;
}

/** Counts one use of a field, and returns whether rows must be compared first. A small sample is taken anew ever more rarely. */
function isDue({ samples }: Mapped, field: Agreement): boolean {
  const sample = samples.get(field);
  if (!sample || field.differingRow !== null) return true;
  return sample.size < SAMPLE_SIZE && Number.isInteger(Math.log2(++sample.uses));
}

/**
 * If a field differs between the class and the row, a query would miss rows, which no look at its result can show. So
 * before a rule first relies on a field, some stored rows that have a value for it are mapped and compared.
 */
export async function prove(mapped: Mapped, fields: readonly Agreement[]): Promise<void> {
  const { names, unscoped, samples } = mapped;
  const sample = (rule?: Expression): Promise<Fields[]> =>
    unscoped.find(rule && fromExpression(rule), { limit: SAMPLE_SIZE });
  for (const field of fields.filter((each) => isDue(mapped, each))) {
    if (field.differingRow !== null)
      await compareOn(mapped, field, await sample(names.mapping.key.matching(field.differingRow)));
    field.differingRow = null;
    const { via, column } = locateThroughLists(names.mapping, field.pair.row);
    const isPlain = column !== undefined && column.type !== 'json' && via.every(({ kind }) => kind === 'one');
    const withValue = isPlain ? await sample(negation(absence(field.pair.row))) : [];
    const size = await compareOn(mapped, field, withValue.length > 0 ? withValue : await sample());
    if (size > 0 && (!isPlain || withValue.length > 0))
      samples.set(field, { size, uses: samples.get(field)?.uses ?? 1 });
  }
}

type Reads = ReadRepository<Fields, unknown> & Pick<Repository<Fields>, 'removeWhere'>;

/** Builds the methods that take a rule. Each restates it for the row, and compares the fields that it read on each result. */
export function domainReads(mapped: Mapped): Reads {
  const { rows, names, mapper, scopePairs } = mapped;
  const prepare = async <Options extends OrderOptions<Fields, Order<Fields>> | undefined>(
    specification: unknown,
    method: string,
    given?: Options,
  ): Promise<{
    rule: Specification<Fields>;
    options: Options;
    toDomain: (found: Fields[]) => Promise<Fields[]>;
  }> => {
    const translation = new Translation(names);
    const rule = fromExpression<Fields>(translation.rule(expressionOf(specification, method)));
    const toRow = ([field, order]: [string, unknown]): [string, unknown] => [
      translation.field(toPath(field)).join('.'),
      order,
    ];
    const parts = partsOfOrder(given?.orderBy)?.map((part) => ({
      ...part,
      term: translation.term(part.term),
    }));
    const orderBy = parts
      ? new RecordedOrder(parts)
      : isPlainObject(given?.orderBy) && Object.fromEntries(Object.entries(given.orderBy).map(toRow));
    const fields = agreementsOf(mapped, [...scopePairs, ...translation.pairs.values()]);
    await prove(mapped, fields);
    const toDomain = async (found: Fields[]): Promise<Fields[]> => {
      const entities = await mapper.map('toDomain', found);
      requireAgreement(fields, found, entities);
      return entities;
    };
    return { rule, options: (orderBy ? { ...given, orderBy } : given) as Options, toDomain };
  };
  const one = async (
    specification: unknown,
    method: string,
    find: (
      rule: Specification<Fields>,
      options: OrderOptions<Fields, Order<Fields>> | undefined,
    ) => Promise<Fields | undefined>,
    given?: OrderOptions<Fields, Order<Fields>>,
  ): Promise<Fields | undefined> => {
    const { rule, options, toDomain } = await prepare(specification, method, given);
    const row = await find(rule, options);
    return row && (await toDomain([row]))[0];
  };
  async function* stream(
    specification: unknown,
    given?: OrderOptions<Fields, Order<Fields>>,
  ): AsyncGenerator<Fields> {
    const { rule, options, toDomain } = await prepare(specification, 'stream', given);
    for await (const row of rows.stream(rule, options)) yield* await toDomain([row]);
  }

  return {
    async find(specification = everything(), given) {
      const { rule, options, toDomain } = await prepare(specification, 'find', given);
      return toDomain(await rows.find(rule, options));
    },
    findFirst: (specification, given) =>
      one(specification, 'findFirst', (rule, options) => rows.findFirst(rule, options), given),
    findOne: (specification) => one(specification, 'findOne', (rule) => rows.findOne(rule)),
    findOneOr: async (specification, nullObject) =>
      (await one(specification, 'findOneOr', (rule) => rows.findOne(rule))) ?? nullObject,
    getOne: async (specification) =>
      (await one(specification, 'getOne', (rule) => rows.getOne(rule))) as Fields,
    findByKey: (key) => one(everything(), 'findByKey', () => rows.findByKey(key)),
    exists: async (specification) => rows.exists((await prepare(specification, 'exists')).rule),
    count: async (specification = everything()) => rows.count((await prepare(specification, 'count')).rule),
    async page(specification, given) {
      const { rule, options, toDomain } = await prepare(specification, 'page', given);
      const page = await rows.page(rule, options);
      return { ...page, items: await toDomain(page.items) };
    },
    stream: (specification, given) => ({ [Symbol.asyncIterator]: () => stream(specification, given) }),
    async removeWhere(specification) {
      const { rule, toDomain } = await prepare(specification, 'removeWhere');
      // A mapper may change only some values, so each row that is about to go is compared first.
      for await (const row of rows.stream(rule)) await toDomain([row]);
      return rows.removeWhere(rule);
    },
  };
}
