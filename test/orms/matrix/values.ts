// Awkward values for each family of column types. Those of one list all differ once they are stored.
const bytes = (...hex: string[]) => hex.map((digits) => Buffer.from(digits, 'hex'));
const dates = (...texts: string[]) => texts.map((text) => new Date(text));

export const VALUES = {
  tiny: [0, -128, 127, 7],
  small: [0, -32_768, 32_767, 7],
  whole: [0, -2_147_483_648, 2_147_483_647, 7],
  natural: [1, 200, 7],
  safe: [0, -9_007_199_254_740_991, 9_007_199_254_740_991, 7],
  big: [0n, -9_223_372_036_854_775_808n, 9_007_199_254_740_993n, 1_234_567_890_123_456_789n, 10n],
  unsigned: [0n, 18_446_744_073_709_551_615n, 9_223_372_036_854_775_808n, 10n],
  bigText: ['0', '-9223372036854775808', '1234567890123456789', '9', '10'],
  unsignedText: ['0', '18446744073709551615', '9223372036854775808', '10'],
  real: [4.7, -0.1, 0, 1234.5, 1e-7],
  double: [4.7, -0.1, 0, 0.30000000000000004, 1e300],
  decimal: ['9.5', '10.00', '-0.01', '0', '12345678.99'],
  text: ['ab', '', "it's 100%_\\", 'Zoë😀', '10', '9'],
  padded: ['ab', 'abcdef', 'Zoë', '9'],
  fixed: ['abcd', 'ABCE', '0009'],
  flag: [true, false],
  uuid: [
    'a0000000-0000-4000-8000-00000000000a',
    '00000000-ffff-1000-8000-000000000001',
    'ffffffff-0000-1000-8000-000000000002',
  ],
  instant: dates(
    '2024-07-01T12:30:00.001Z',
    '2024-01-31T23:59:59.999Z',
    '1999-12-31T00:00:00Z',
    '2024-07-01T12:30:00Z',
  ),
  second: dates('2024-07-01T12:30:01Z', '2024-01-31T23:59:59Z', '1999-12-31T00:00:00Z'),
  midnight: dates('2024-02-29', '1999-12-31', '2024-03-01'),
  day: ['2024-02-29', '1999-12-31', '2024-03-01'],
  stamp: ['2024-07-01 12:30:00.123456', '2024-07-01 12:30:00.123457', '1999-12-31 00:00:00'],
  time: ['12:30:00', '00:00:00', '23:59:59', '09:05:00'],
  zonedTime: ['12:30:00+02', '00:00:00+00', '23:59:59-05'],
  timeAsDate: dates('1970-01-01T12:30:00Z', '1970-01-01T00:00:00Z', '1970-01-01T23:59:59Z'),
  year: [1901, 2024, 2155],
  bytes: bytes('00ff', 'ff', '00', 'c328', 'c329'),
  fixedBytes: bytes('00ff0000', 'ffffffff', 'c3280000', 'c3290000'),
  bitBytes: bytes('00', 'ff', '81'),
  bits: ['0101', '1111', '0000'],
  label: ['small', 'Large', 'mid dle'],
  inet: ['10.0.0.1', '192.168.0.0/24', '9.0.0.1', '::1'],
  cidr: ['10.0.0.0/8', '192.168.0.0/24', '9.0.0.1/32'],
  mac: ['08:00:2b:01:02:03', 'ff:00:2b:01:02:03'],
  mac8: ['08:00:2b:01:02:03:04:05', 'ff:00:2b:01:02:03:04:05'],
  json: [{ a: 1 }, { b: [true, 'x'] }],
  texts: [['a', 'B'], [], ['a"\\ b']],
  wholes: [[1, 2], [], [-7]],
};

/** One column type, as an ORM's documentation lists it. */
export interface ColumnKind {
  /** The name by which the ORM's user knows it. */
  name: string;
  sql: string;
  values: readonly unknown[];
  /** What the ORM's adapter needs in order to declare it. */
  declared: any;
  /** It is set if the loaded values are numbers as text or as objects, which rules read with `asNumber()`. */
  isNumeric?: boolean;
  /** It is set if the ORM's schema does not allow it in a key. */
  noKey?: boolean;
}

/** The tables for one kind of column: as a field, as a key, as a part of one, and as a foreign key to the second. */
export const TABLES = ['field', 'key', 'part', 'ref'] as const;
export type TableRole = (typeof TABLES)[number];
export const tableName = (role: TableRole, at: number) => `${role}_${at}`;

/** The ORM's own calls, which are the oracle, and the store's repositories on the same tables. */
export interface Oracle {
  insert(table: string, row: object): Promise<unknown>;
  all(table: string): Promise<any[]>;
  /** Sets `note` in the row with this key. */
  update(table: string, key: object, note: number): Promise<unknown>;
  /** Throws if the ORM's own query cannot load these rows through a foreign key. */
  requireFollows?(table: string, owners: any[]): Promise<void>;
  repository(table: string, options?: object): any;
  close(): Promise<unknown>;
}
