// An ORM store in memory must answer and refuse as the store on a database does.
import fc from 'fast-check';
import { everything, SpecwiseError, unique } from 'specwise';
import { LONG, rules, runs, type Shape } from '../arbitraries.js';
import { quote } from '../tables.js';
import { rule } from '../pages.js';
import { type Fixture, onEveryDatabase } from '../stores.js';
import { repositorySuite } from './repository-suite.js';
import type { OpenRig, Rig } from './rig.js';

/** The tables have every constraint that the rigs' models declare. */
async function createLibrary({ dialect, sql }: Pick<Fixture, 'dialect' | 'sql'>) {
  const [book, tag] = [quote(dialect, 'A'), quote(dialect, 'B')];
  const refers = (column: string, table: string, action = 'no action') =>
    `foreign key (${column}) references ${table} (id) on delete ${action}`;
  const tables = {
    authors: `name varchar(8) not null unique, level integer not null default 3, fee decimal${dialect === 'sqlite' ? '' : '(6, 2)'}, gone_at ${dialect === 'postgres' ? 'timestamp' : 'datetime'}`,
    books: `title varchar(20), version integer not null, author_id integer not null, sequel_id integer, unique (author_id, title),
      ${refers('author_id', 'authors', 'cascade')}, ${refers('sequel_id', 'books', 'set null')}`,
    loans: `book_id integer not null, ${refers('book_id', 'books')}`,
    tags: 'unused integer',
  };
  for (const [name, columns] of Object.entries(tables))
    await sql(`create table ${name} (id integer primary key, ${columns})`);
  await sql(
    `create table _tags (${book} integer, ${tag} integer, primary key (${book}, ${tag}), ${refers(book, 'books', 'cascade')}, ${refers(tag, 'tags', 'cascade')})`,
  );
}

const VALUES = {
  integer: fc.constantFrom(1, 2, 3, 4),
  text: fc.constantFrom('a', 'b', 'c', 'd', 'e'),
};
const SHAPES: Record<string, Shape> = {
  author: { id: 'integer', name: 'text', level: 'integer', books: [{ title: 'text' }] },
  book: {
    id: 'integer',
    title: 'text',
    author: { name: 'text', level: 'integer' },
    sequel: { title: 'text' },
  },
  loan: { id: 'integer', book: { title: 'text' } },
  tag: { id: 'integer' },
};

/** A call on the repositories of one store. */
type Call = (of: (model: string) => any, store: any) => Promise<unknown>;

function calls(hasTags: boolean): fc.Arbitrary<Call> {
  const { integer: id, text } = VALUES;
  const stub = fc.record({ id });
  const some = (fields: Record<string, fc.Arbitrary<unknown>>, ...usual: string[]) =>
    fc.oneof(
      { weight: 4, arbitrary: fc.record(fields, { requiredKeys: ['id', ...usual], noNullPrototype: true }) },
      fc.record(fields, { requiredKeys: ['id'], noNullPrototype: true }),
    );
  const entities: Record<string, fc.Arbitrary<any>> = {
    author: some(
      {
        id,
        name: fc.oneof({ weight: 9, arbitrary: text }, fc.constantFrom(null, 'far too long')),
        level: fc.option(id, { freq: 12 }),
        fee: fc.constantFrom(null, '1', '2.5', '-0.125', '9999.99', '10000'),

        // With a clash in two tables at once, it is chance which of TypeORM's statements fails first.
        books: fc
          .subarray([1, 2, 3, 4], { maxLength: 2 })
          .map((keys) => keys.map((key) => ({ id: key, title: `part ${key}`, version: 1 }))),
      },
      'name',
    ),
    book: some(
      {
        id,
        title: fc.option(text),
        author: stub,
        sequel: fc.option(stub),
        ...(hasTags && { tags: fc.uniqueArray(stub, { maxLength: 2, selector: (tag) => tag.id }) }),
      },
      'author',
    ),
    loan: some({ id, book: stub }, 'book'),
    tag: some({ id }),
  };
  const named = (call: Call, ...words: unknown[]) =>
    Object.assign(call, {
      [fc.toStringMethod]: () =>
        fc.stringify(words.map((word: any) => (word?.expression ? String(word) : word))),
    });

  const on = (model: string) => {
    const anyRule = rules(SHAPES[model]!, { stored: VALUES }, 1);
    const scope = fc.constantFrom(
      undefined,
      undefined,
      undefined,
      rule((it) => it.id.ne(2)),
    );
    const orderBy = fc.constantFrom<any>(
      { id: 'desc' },
      { fee: 'desc' },
      { 'author.name': 'asc' },
      { title: { direction: 'asc', nulls: 'first' } },
    );
    const call = (
      weight: number,
      name: string,
      args: fc.Arbitrary<unknown[]>,
      run = (own: any, ...given: any[]) => own[name](...given),
    ) => ({
      weight,
      arbitrary: fc
        .tuple(scope, args)
        .map(([within, given]) =>
          named(
            (of) => run(within ? of(model).within(within) : of(model), ...given),
            model,
            within,
            name,
            ...given,
          ),
        ),
    });
    const entity = entities[model]!;
    return fc.oneof(
      call(5, 'save', fc.tuple(entity)),
      call(5, 'change', fc.tuple(entity), async (own, given) =>
        own.save({ ...(await own.findByKey(given.id)), ...given }),
      ),
      call(1, 'add', fc.tuple(entity)),
      call(1, 'check', fc.tuple(entity)),
      call(2, 'saveAll', fc.tuple(fc.array(entity, { minLength: 2, maxLength: 3 }))),
      call(2, 'remove', fc.tuple(id), async (own, key) =>
        own.remove((await own.findByKey(key)) ?? { id: key }),
      ),
      call(1, 'removeWhere', fc.tuple(anyRule)),
      call(
        2,
        'find',
        fc.tuple(anyRule, fc.record({ orderBy, limit: id }, { requiredKeys: [], noNullPrototype: true })),
      ),
      call(1, 'count', fc.tuple(anyRule)),
      call(1, 'pick', fc.tuple(anyRule, fc.constantFrom(['id', 'fee'], ['id', 'author.name']))),
      call(1, 'page', fc.tuple(orderBy), async (own, order) => {
        const { items, next } = await own.page(everything(), { size: 1, orderBy: order });
        return [
          items,
          next && (await own.page(everything(), { size: 2, orderBy: order, after: next })).items,
        ];
      }),
    );
  };
  const single = fc.oneof(
    { weight: 3, arbitrary: on('author') },
    { weight: 5, arbitrary: on('book') },
    on('loan'),
    on('tag'),
  );
  const undone = single.map((inner) =>
    named(
      (of, store) =>
        store.transaction(() => inner(of, store).then(() => Promise.reject(new Error('undone')))),
      'undone',
      inner,
    ),
  );
  return fc.oneof({ weight: 12, arbitrary: single }, undone);
}

/** A driver's own error is one outcome, whatever it says. */
async function outcomeOf(run: () => Promise<unknown>) {
  try {
    return { value: JSON.parse(JSON.stringify((await run()) ?? null)) };
  } catch (error: any) {
    if (!(error instanceof SpecwiseError)) return { error: 'driver' };
    return {
      error: error.code,
      message: error.message.replace(/\w+\.(?=authors|books|loans|tags)/g, ''),
      violations: (error as any).violations,
    };
  }
}

export function inMemorySuite(open: OpenRig) {
  const lacks = open.lacks ?? [];

  onEveryDatabase((fixture) => {
    let rig: Rig;
    let store: any;
    beforeAll(async () => void (rig = await open(fixture)));
    beforeEach(async () => void (store = await rig.inMemory()));
    afterAll(() => rig.close());

    describe('in memory', () => repositorySuite(open, () => ({ rig, store })));

    test(
      'the store in memory gives the same answers and refusals as the one on the database',
      async () => {
        await createLibrary({ dialect: fixture.dialect, sql: (text) => fixture.sql(text) });
        const hasTags = !lacks.includes('manyToMany');
        const options: Record<string, object> = {
          author: {
            relations: ['books'],
            ...rig.owning('books'),
            invariants: () => rule((author) => author.level.ne(4)),
          },
          book: {
            relations: ['author', 'sequel', ...(hasTags ? ['tags'] : [])],
            version: 'version',
            uniqueness: (book: any) => unique(book, 'sequel.id'),
            invariants: () => rule((book) => book.author.name.ne('e')),
          },
        };
        const seen = new Set<string>();
        const start: Call = async (of) => [
          await of('tag').saveAll([{ id: 1 }, { id: 2 }, { id: 3 }]),
          await of('author').saveAll([
            { id: 1, name: 'a' },
            { id: 2, name: 'b', fee: '3' },
          ]),
          await of('book').saveAll([
            { id: 1, title: 'a', author: { id: 1 } },
            { id: 2, author: { id: 2 } },
          ]),
        ];
        const end: Call = async (of) => [
          await of('author').find(),
          await of('book').find(),
          await of('loan').count(),
        ];

        const property = fc.asyncProperty(
          fc.array(calls(hasTags), {
            minLength: 1,
            maxLength: 20,
            size: 'max',
          }),
          async (list) => {
            for (const table of ['loans', '_tags', 'books', 'authors', 'tags'])
              await fixture.sql(`delete from ${table}`);
            const stores = [rig.store(), await rig.inMemory()];
            for (const call of [start, ...list, end]) {
              const outcomes = [];
              for (const own of stores)
                outcomes.push(
                  await outcomeOf(() =>
                    call((model: any) => rig.repository(own, model, options[model]), own),
                  ),
                );
              expect(outcomes[1]).toEqual(outcomes[0]);
              seen.add(outcomes[0]?.error ?? 'value');
            }
          },
        );

        await fc.assert(property, runs(30));
        expect([...seen]).toEqual(expect.arrayContaining(['value', 'driver', 'UNIQUENESS', 'VALIDATION']));
      },
      LONG,
    );
  });
}
