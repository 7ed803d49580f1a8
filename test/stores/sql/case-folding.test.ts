import { where } from 'specwise';
import { foldCase } from '../../../src/rules/expression/text.js';
import { dialectNamed } from '../../../src/stores/sql/dialects/index.js';
import { onEveryDatabase } from '../../support/stores.js';

const CASED = Array.from({ length: 0x20000 }, (_, point) => String.fromCodePoint(point)).filter(
  (letter) => /\p{Cased}/u.test(letter) || letter.toLowerCase() !== letter,
);

/** The capitals that docs/meanings.md lists as unknown to the servers: all are from Unicode 16 or later. */
const NEWER = /[\u1C89\uA7CB\uA7CC\uA7CE\uA7D2\uA7D4\uA7DA\uA7DC\u{10D50}-\u{10D65}\u{16EA0}-\u{16EB8}]/u;

/** MySQL's tables are those of Unicode 9, so it also leaves these alone. */
const AFTER_NINE = /[\u1C90-\u1CBF\u2C2F\uA7B8-\uA7F5\u{10570}-\u{10595}\u{16E40}-\u{16E5F}]/u;

test('memory lowercases each code point on its own', () => {
  const expected = (letter: string) => ({ İ: 'i', ς: 'σ' })[letter] ?? letter.toLowerCase();

  expect(CASED.length).toBeGreaterThan(4000);
  expect(CASED.filter((letter) => foldCase(`a${letter}`) !== `a${expected(letter)}`)).toEqual([]);
});

onEveryDatabase((fixture) => {
  test('the database folds every cased code point as memory does, but for the documented letters', async () => {
    const letters = await fixture.repository<any>({
      name: 'letters',
      key: 'id',
      columns: { id: 'integer', text: 'text', folded: 'text' },
    });
    // After another letter, since some libraries fold the end of a word differently.
    await letters.saveAll(CASED.map((letter) => ({ text: `a${letter}`, folded: foldCase(`a${letter}`) })));
    const rows = await fixture.sql(
      `select text, folded, ${dialectNamed(fixture.dialect).fold('text')} as actual from letters`,
    );

    const differing = rows.filter(({ folded, actual }) => folded !== actual).map(({ text }) => text.slice(1));
    expect(rows).toHaveLength(CASED.length);
    const isListed = (letter: string) =>
      NEWER.test(letter) || (fixture.name === 'mysql' && AFTER_NINE.test(letter));
    expect(differing.filter((letter) => fixture.name === 'sqlite' || !isListed(letter))).toEqual([]);
    for (const letter of differing.slice(0, 5)) {
      expect(await letters.count(where((row: any) => row.text.ignoringCase().eq(`A${letter}`)))).toBe(1);
    }
  });
});
