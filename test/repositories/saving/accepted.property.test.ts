// On tables that round, fill in, compute and rewrite, no sequence of accepted saves breaks a rule.
import fc from 'fast-check';
import { allOf, everything, unique, where } from 'specwise';
import { LONG, runs } from '../../support/arbitraries.js';
import { addTrigger, ownTable } from '../../support/own-tables.js';
import { onEveryStore } from '../../support/stores.js';

const RULES = {
  shelf: {
    invariants: (own: any) =>
      where((shelf: any) =>
        allOf(
          shelf.price.lte(0).not(),
          shelf.code.ne(''),
          shelf.area.gt(20).not(),
          shelf.boxes.every((box: any) => box.weight.gt(own.side ?? 9).not()),
        ),
      ),
    uniqueness: (own: any) =>
      unique(own, 'price')
        .or(unique(own, 'code').among(where((other: any) => other.state.eq('new'))))
        .or(unique(own, 'area', 'state')),
  },
  box: {
    invariants: () => where((box: any) => box.weight.lte(0).not()),
    uniqueness: (own: any) => unique(own, 'shelfId', 'weight'),
  },
};

const oneOf = (...values: unknown[]) => fc.noBias(fc.constantFrom(...values));
const index = fc.noBias(fc.nat(5));
const weight = oneOf(0.004, 1, 1.001, 1.004, 2, 2.004, 3, null);
const edit = fc.record(
  {
    from: index,
    price: oneOf(0.001, 1, 1.001, 1.002, 2, 2.004, 3, 4, 5.5, null),
    code: oneOf('a', 'A', ' a', 'b', 'B ', 'c', ' ', null),
    state: oneOf('new', 'old', undefined),
    side: oneOf(2, -2, 3, 4, 5, null),
    boxes: oneOf('keep', 'keep', 'omit', 'swap', 'drop', 'take'),
    added: fc.array(weight, { maxLength: 2 }),
  },
  { requiredKeys: ['boxes', 'added'] },
);
const calls = fc.array(
  fc.record({ add: fc.boolean(), edits: fc.array(edit, { minLength: 1, maxLength: 3 }) }),
  { minLength: 4, maxLength: 10 },
);

function entityOf({ from, boxes, added, ...fields }: any, stored: any[]) {
  const base = from === undefined ? undefined : stored[from % (stored.length + 1)];
  const own: any[] = base?.boxes ?? [];
  const lists: Record<string, any[] | undefined> = {
    keep: own,
    swap: own.map((box, at) => ({ ...box, weight: own.at(at - 1).weight })),
    drop: [],
    take: [...own, ...(stored.find((other) => other !== base)?.boxes.slice(0, 1) ?? [])],
  };
  return {
    ...base,
    ...fields,
    boxes: lists[boxes]?.concat(added.map((value: unknown) => ({ weight: value }))),
  };
}

function expectRulesHold(rules: (typeof RULES)['shelf'], entities: any[]) {
  for (const entity of entities) {
    expect(rules.invariants(entity).violations(entity)).toEqual([]);
    expect(
      rules
        .uniqueness(entity)
        .filter(entities)
        .filter((other) => other !== entity),
    ).toEqual([]);
  }
}

onEveryStore((fixture) => {
  test.each([false, true])(
    'whatever saves are accepted, the stored rows satisfy their invariants and uniqueness (with an index: %s)',
    async (indexed) => {
      const boxes = await ownTable(
        fixture,
        'shelf integer, weight decimal(6, 2)',
        { shelfId: { name: 'shelf', type: 'integer' }, weight: 'number' },
        RULES.box,
      );
      const { name, rows } = await ownTable(
        fixture,
        "price decimal(6, 2), code varchar(9), state varchar(9) not null default 'new', side integer, area integer generated always as (side * side) stored",
        { price: 'number', code: 'text', state: 'text', side: 'integer', area: 'integer' },
        { ...RULES.shelf, relations: { boxes: { many: boxes.definition, foreignKey: 'shelf' } } },
      );
      if (fixture.isSql) await addTrigger(fixture, name, 'code', 'lower(trim(new.code))', indexed);
      if (fixture.name === 'sqlite') await addTrigger(fixture, boxes.name, 'weight', 'round(new.weight, 2)');
      if (indexed) await fixture.index(boxes.rows, {});
      const outcomes = new Set();

      const property = fc.asyncProperty(calls, async (sequence) => {
        await rows.removeWhere(everything());
        let stored: any[] = [];
        for (const { add, edits } of sequence) {
          const entities = edits.map((one) => entityOf(one, stored));
          const before = structuredClone(entities);
          const mode = add ? 'add' : 'save';
          const foreseen = entities.length === 1 ? await rows.check(entities[0], { mode }) : [];
          const call =
            entities.length === 1 ? rows[mode](entities[0]).then((one) => [one]) : rows.saveAll(entities);
          const result: any = await call.catch((error: unknown) => error);
          const after = await rows.find();

          outcomes.add(result.code);
          expect(entities).toEqual(before);
          if (Array.isArray(result)) {
            expect(foreseen).toEqual([]);
            for (const saved of new Map(result.map((one) => [one.id, one])).values())
              expect(after).toContainEqual(saved);
          } else {
            expect(after).toEqual(stored);
            if (fixture.name === 'memory' && entities.length === 1)
              expect(foreseen).toEqual(expect.arrayContaining(result.violations));
          }
          expectRulesHold(RULES.shelf, after);
          expectRulesHold(RULES.box, await boxes.rows.find());
          stored = after;
        }
      });
      await fc.assert(property, runs(40));

      expect(outcomes).toEqual(new Set([undefined, 'VALIDATION', 'UNIQUENESS']));
    },
    LONG,
  );
});
