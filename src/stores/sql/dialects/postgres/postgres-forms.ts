import type { LoadedForm } from '../../../../repositories/mapping/table-shape.js';
import { type LoadedForms, lookUpAs, lookUpBytes, TIME_OF_DAY } from '../loaded-forms.js';

/** `concat` prints a value as the server sends it. A cast to text would drop a char's padding, and add to an inet. */
const printed: LoadedForm = { value: (sql) => `(case when ${sql} is not null then concat(${sql}) end)` };

const OCTET = '(25[0-5]|2[0-4]\\d|1?\\d?\\d)';

const LOOKUPS: readonly (readonly [RegExp, NonNullable<LoadedForm['lookup']>])[] = [
  [/^uuid$/, lookUpAs('uuid', /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/)],
  [/^time( ?\(\d\))?( without time zone)?$/, lookUpAs('time', TIME_OF_DAY)],
  [/^(inet|cidr)$/, lookUpAs('inet', new RegExp(`^(${OCTET}\\.){3}${OCTET}(/(3[0-2]|[12]?\\d))?$`))],
  [/^macaddr$/, lookUpAs('macaddr', /^([0-9a-f]{2}:){5}[0-9a-f]{2}$/)],
];

function textForm(sqlType: string): LoadedForm | undefined {
  if (/^(text|citext|varchar|character varying|name|(simple-)?enum)\b/.test(sqlType)) return undefined;
  const padded = /^(?:bpchar|char|character)(?:\((\d+)\))?$/.exec(sqlType);
  if (!padded) return { ...printed, lookup: LOOKUPS.find(([type]) => type.test(sqlType))?.[1] };
  const stored = (text: string): string =>
    text + ' '.repeat(Math.max(0, Number(padded[1] ?? 0) - Array.from(text).length));
  return { ...printed, lookup: lookUpAs('bpchar', /^/), stored };
}

const castTo = (...types: string[]): LoadedForm => ({
  value: (sql) => types.reduce((inner, type) => `cast(${inner} as ${type})`, sql),
});

export const postgresForms: LoadedForms = {
  of(type, sqlType) {
    if (type === 'text') return textForm(sqlType);
    if (type === 'decimal' && /^(money|cash)$/.test(sqlType)) return castTo('numeric');
    // The driver parses the digits that the server prints for a real: 4.7, where the value is 4.699999809….
    if (type === 'number' && /^(real|float4)$/.test(sqlType)) return castTo('text', 'double precision');
    const isNumber = ['integer', 'bigint', 'number', 'decimal'].includes(type);
    return isNumber && /^(text|varchar)$/.test(sqlType) ? castTo('numeric') : undefined;
  },
  bytes: () => ({ value: (sql) => `encode(${sql}, 'hex')`, lookup: lookUpBytes }),
  commaSeparated: { value: (sql) => `string_to_array(${sql}, ',')` },
  timeAsInstant: { value: (sql) => `(date '1970-01-01' + cast(${sql} as time))` },
  printed,
  // A driver may drop the offset of a timestamp, and so load the session's wall clock as if it were UTC.
  quirk: {
    isShownBy: (instants) =>
      instants.some((noon) => new Date(noon as Date).getTime() % 86_400_000 !== 43_200_000),
    probe: "select timestamptz '2024-01-01 12:00Z' as winter, timestamptz '2024-07-01 12:00Z' as summer",
    of: (sqlType) => (sqlType === 'timestamptz' ? castTo('timestamp') : undefined),
  },
};
