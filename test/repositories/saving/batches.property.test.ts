import fc from 'fast-check';
import { everything, unique, where } from 'specwise';
import { LONG, runs } from '../../support/arbitraries.js';
import { onEveryLayout } from '../../support/stores.js';

const definition: any = {
  name: 'accounts',
  key: 'id',
  version: 'version',
  columns: {
    id: 'text',
    version: 'integer',
    name: 'text',
    shelf: 'integer',
    slot: 'integer',
    closed: 'boolean',
  },
  relations: {
    cards: {
      many: {
        name: 'cards',
        key: 'id',
        columns: { id: 'text', number: 'integer' },
        uniqueness: (card: any) => unique(card, 'number'),
      },
      foreignKey: 'account_id',
    },
  },
  uniqueness: (account: any) =>
    unique(account, 'name')
      .ignoringCase()
      .among(where((other: any) => other.closed.ne(true)))
      .or(unique(account, 'shelf', 'slot').nullsEqual()),
  invariants: () => where((account: any) => account.shelf.ne(0)),
};

const stored = Array.from({ length: 6 }, (_, n) => ({
  id: `a${n}`,
  name: `N${n}`,
  shelf: n + 1,
  cards: [{ id: `c${n}`, number: n }],
}));
const upTo = (count: number) => fc.noBias(fc.nat(count));
const accounts = fc
  .record({
    key: upTo(24),
    stale: upTo(60),
    name: upTo(70).map((n) => `n${n}`),
    shelf: upTo(60),
    slot: fc.option(upTo(2)),
    closed: fc.boolean(),
    cards: fc.array(fc.record({ id: upTo(120).map((n) => `c${n}`), number: upTo(100) }), { maxLength: 1 }),
  })
  .map(({ key, stale, ...fields }) => ({
    ...fields,
    id: `a${key}`,
    version: key < stored.length && stale > 0 ? 1 : null,
  }));

/** Such a move is the one thing that `saveAll` accepts and saves in order refuse. */
const takesBeforeItIsGiven = (batch: { id: string; cards: { id: string }[] }[]) =>
  batch.some(({ id, cards }, at) =>
    batch
      .slice(at + 1)
      .some((later) => later.id !== id && cards.some((card) => card.id === later.id.replace('a', 'c'))),
  );

onEveryLayout((fixture) => {
  test.each([false, true])(
    'saveAll gives the results and errors of saves in order (with indexes: %s)',
    async (indexed) => {
      const repository = await fixture.repository<any>(definition);
      if (indexed) await fixture.index(repository, {});
      const outcome = async (work: () => Promise<unknown>) => {
        await repository.removeWhere(everything());
        await repository.saveAll(stored);
        const result = await work().catch(({ code, violations }: any) => ({ code, violations }));
        return { result, rows: await repository.find() };
      };
      const seen = new Set();

      const property = fc.asyncProperty(fc.array(accounts, { minLength: 4, maxLength: 6 }), async (batch) => {
        fc.pre(!takesBeforeItIsGiven(batch));
        const expected: any = await outcome(() =>
          fixture.store.transaction(async () => {
            const saved = [];
            for (const account of batch) saved.push(await repository.save(account));
            return saved;
          }),
        );
        seen.add(expected.result.code);
        expect(await outcome(() => repository.saveAll(batch))).toEqual(expected);
      });
      await fc.assert(property, runs(60));

      expect(seen).toEqual(new Set([undefined, 'UNIQUENESS', 'VALIDATION', 'CONCURRENCY']));
    },
    LONG,
  );

  if (!fixture.isSql) return;
  test('saveAll of thousands takes few statements, and returns the entities in order', async () => {
    const repository = await fixture.repository<any>({
      name: 'codes',
      key: 'id',
      columns: { id: 'integer', code: 'text' },
      uniqueness: (own) => unique(own, 'code'),
    });
    const entities = Array.from({ length: 3000 }, (_, n) => ({ code: `c${(n * 7) % 3000}` }));
    fixture.statements = [];

    const saved = await repository.saveAll(entities);

    expect(saved.map(({ code }) => ({ code }))).toEqual(entities);
    expect(fixture.statements.length).toBeLessThan(30);
  });
});
