import dayjs from 'dayjs';
import { DateTime } from 'luxon';
import moment from 'moment';
import { deserialize, implies, mapRepository, serialize, unique } from 'specwise';
import { Temporal } from 'temporal-polyfill';
import { rule } from '../support/pages.js';
import { failure, onEveryStore } from '../support/stores.js';

const NOON = Date.UTC(2024, 2, 10, 12);
const LIBRARIES = Object.entries<(time: number) => any>({
  'Day.js': dayjs,
  Luxon: (time) => DateTime.fromMillis(time, { zone: 'Asia/Tokyo' }),
  Moment: moment,
  Temporal: (time) => Temporal.Instant.fromEpochMilliseconds(time),
});
const asDate = (time: number) => new Date(time);
const rulesAt = (noon: unknown) =>
  [
    [rule((it) => it.at.gt(noon)), [2]],
    [rule((it) => it.at.eq(noon)), [1]],
    [rule((it) => it.at.notIn([noon])), [0, 2]],
    [rule((it) => it.at.between(asDate(0), noon)), [0, 1]],
  ] as const;

describe.each(LIBRARIES)('%s', (_, make) => {
  test.each([
    [make, asDate],
    [asDate, make],
    [make, make],
  ])('its values are instants, as fields and as operands (%#)', (field, operand) => {
    const rows = [-1, 0, 1].map((step, id) => ({ id, at: field(NOON + step), noon: operand(NOON) }));

    for (const [own, expected] of [
      ...rulesAt(operand(NOON)),
      [rule((it) => it.at.lt(it.noon)), [0]] as const,
    ])
      for (const found of [own.filter(rows), rows.filter(own.toPredicate())])
        expect(found.map(({ id }) => id)).toEqual(expected);
  });

  test('a rule with one prints, serializes, compares and proves as with a Date', () => {
    const [[own], [plain]] = [rulesAt(make(NOON))[0], rulesAt(asDate(NOON))[0]];

    expect([String(own), own.equals(plain)]).toEqual(['at > 2024-03-10T12:00:00.000Z', true]);
    expect(deserialize(serialize(own), { fields: { at: 'datetime' } }).equals(plain)).toBe(true);
    expect(
      implies(
        own,
        rule((it) => it.at.gt(make(0))),
      ).result,
    ).toBe('proved');
  });
});

onEveryStore((fixture) => {
  test.each(LIBRARIES)(
    'a domain class that holds a value of %s is queried, sorted and kept unique',
    async (_, make) => {
      const timeOf = (at: any) => at.epochMilliseconds ?? at.valueOf();
      const visit = (id: number, time: number) => {
        const own = { id, at: make(time), uniqueness: (): any => unique(own, 'at') };
        return own;
      };
      const rows = await fixture.repository<any>({
        name: 'visits',
        key: 'id',
        columns: { id: 'integer', at: 'datetime' },
      });
      const visits: any = mapRepository(rows, {
        toDomain: ({ id, at }) => visit(id, at.getTime()),
        toRecord: ({ id, at }) => ({ id, at: asDate(timeOf(at)) }),
      });
      await visits.saveAll([-1, 0, 1].map((step, id) => visit(id, NOON + step)));

      for (const [own, expected] of rulesAt(make(NOON)))
        expect((await visits.find(own, { orderBy: { at: 'asc' } })).map(({ id }: any) => id)).toEqual(
          expected,
        );
      expect((await failure(visits.save(visit(9, NOON)))).code).toBe('UNIQUENESS');
    },
  );
});
