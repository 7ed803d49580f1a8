import { deserialize, serialize, where } from 'specwise';

const fields = { name: 'text', at: 'datetime' } as const;
const CLEAN = where<any>((row: any) => row.name.eq('Zoë').and(row.at.gt(new Date('2024-01-31T12:00:00Z'))));
const TEXT = JSON.stringify(serialize(CLEAN), null, 2);
const withDate = (date: string) => TEXT.replace('2024-01-31T12:00:00.000Z', date);

test.each<[string, unknown]>([
  ['a byte order mark', `\uFEFF${TEXT}`],
  ['Windows line ends', `${TEXT.replaceAll('\n', '\r\n')}\r\n`],
  ['escaped letters', TEXT.replace('ë', '\\u00eb')],
  ['bytes', Buffer.from(TEXT)],
  ['bytes with a byte order mark', Buffer.from(`\uFEFF${TEXT}`)],
  ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(TEXT, 'utf16le').swap16()],
  ['a date with no milliseconds', withDate('2024-01-31T12:00:00Z')],
  ['a date with no seconds', withDate('2024-01-31T12:00Z')],
  ['a date with an offset', withDate('2024-01-31T13:00:00+01:00')],
  ["a date in PostgreSQL's form", withDate('2024-01-31 07:00:00.000000-05')],
])('a document with %s reads as the clean one', (_, json) => {
  expect(deserialize(json, { fields }).equals(CLEAN)).toBe(true);
});

test.each<[string, unknown, string | RegExp]>([
  ['a date with no zone', withDate('2024-01-31T12:00:00'), 'has no time zone'],
  ['a day that does not exist', withDate('2024-02-30T12:00:00Z'), 'is no date in ISO 8601'],
  [
    'a comma too many',
    TEXT.replace(/\n}$/, ',\n}'),
    /position \d+ \(line 20, column 1\): a comma stands before/,
  ],
  ['a comment', `// mine\n${TEXT}`, 'line 1, column 1): JSON has no comments'],
  ['a Markdown fence', `\`\`\`json\n${TEXT}`, 'a Markdown fence'],
  ['NaN', TEXT.replace('"Zoë"', 'NaN'), 'JSON has no NaN'],
  ['its numbers in quotes', TEXT.replace('1', '"1"'), 'Write numbers without quotes'],
  ['curly quotes', TEXT.replace('"Zoë"', '“Zoë”'), 'only straight double quotes'],
  ['a space that does not break', TEXT.replace(' ', '\u00A0'), 'a space that JSON does not know'],
  ['its end cut off', TEXT.slice(0, -3), 'it ends too early'],
  ['nothing in it', ' \n', 'it is empty'],
  ['a second document', TEXT + TEXT, 'more follows the document'],
  ['Latin-1 bytes', Buffer.from(TEXT, 'latin1'), 'Save the file as UTF-8'],
  ['UTF-16 read as UTF-8', Buffer.from(TEXT, 'utf16le').toString(), 'UTF-16 that was read as UTF-8'],
  ['a missing await', Promise.resolve(TEXT), 'Await it first'],
  [
    'contains and null',
    { version: 1, rule: { op: 'contains', field: 'name', value: null } },
    'contains with null matches nothing',
  ],
  [
    'gt and null',
    { version: 1, rule: { op: 'gt', field: 'at', value: null } },
    'gt with null matches nothing',
  ],
])('a document with %s is refused with the cause', (_, json, message) => {
  expect(() => deserialize(json, { fields })).toThrow(message);
});
