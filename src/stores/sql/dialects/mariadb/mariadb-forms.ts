import type { LoadedForm } from '../../../../repositories/mapping/table-shape.js';
import { type LoadedForms, lookUpAs, lookUpBytes, TIME_OF_DAY } from '../loaded-forms.js';

const printed: LoadedForm = { value: (sql) => `convert(${sql} using utf8mb4)` };

function textForm(sqlType: string): LoadedForm | undefined {
  if (/^(n(ational )?)?char\b/.test(sqlType))
    return { value: (sql) => sql, stored: (text) => text.replace(/ +$/, '') };
  if (/^(\w*varchar|\w*text|(simple-)?enum|uuid)\b/.test(sqlType)) return undefined;
  if (/^time\b/.test(sqlType)) return { ...printed, lookup: lookUpAs('time(6)', TIME_OF_DAY) };
  return /^(var)?binary\b/.test(sqlType) ? { ...printed, lookup: lookUpAs('binary', /^[ -~]*$/) } : printed;
}

export const mariadbForms: LoadedForms = {
  of(type, sqlType) {
    if (type === 'text') return textForm(sqlType);
    // These types print fewer digits than they hold, and the driver parses what they print.
    if (type === 'number' && /^(float\b|(double|real)\()/.test(sqlType))
      return { value: (sql) => `cast(cast(${sql} as char) as double)` };
    // A year column would take the operand 24 for 2024.
    const isConverted = /^(year|bit|varchar|text)\b/.test(sqlType) && ['integer', 'boolean'].includes(type);
    return isConverted ? { value: (sql) => `(${sql} + 0)` } : undefined;
  },
  bytes: (sqlType) => ({
    value: (sql) => `lower(hex(cast(${sql} as binary)))`,
    lookup: sqlType.startsWith('bit') ? undefined : lookUpBytes,
  }),
  commaSeparated: {
    value: (sql) =>
      `if(char_length(${sql}) = 0, '[]', concat('[', replace(json_quote(concat(${sql})), ',', '","'), ']'))`,
  },
  timeAsInstant: { value: (sql) => `timestamp('1970-01-01', ${sql})` },
  printed,
  // A driver that uses the binary protocol loads all the digits of a float: 4.699999809265137 for 4.7.
  quirk: {
    probe: 'select cast(4.7 as float) as sample',
    isShownBy: ([sample]) => Number(sample) !== 4.7,
    of: (sqlType) => (sqlType.startsWith('float') ? { value: (sql) => `cast(${sql} as double)` } : undefined),
  },
};
