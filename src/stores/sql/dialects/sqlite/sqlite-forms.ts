import type { LoadedForm } from '../../../../repositories/mapping/table-shape.js';
import { type LoadedForms, lookUpBytes } from '../loaded-forms.js';

const printed: LoadedForm = {
  value: (sql) => `cast(${sql} as text)`,
  lookup: (sql, values, bind) => `${sql} in (${values.map(bind).join(', ')})`,
};

export const sqliteForms: LoadedForms = {
  of(type, sqlType) {
    const holdsText = /char|clob|text/.test(sqlType);
    // In any other column, the operand '2024' would become a number, which is less than all text.
    if (type === 'text')
      return holdsText || /^(blob|simple-enum|of no type)$/.test(sqlType) ? undefined : printed;
    const isNumber = ['integer', 'bigint', 'number'].includes(type);
    return isNumber && (holdsText || sqlType === 'blob')
      ? { value: (sql) => `cast(${sql} as numeric)` }
      : undefined;
  },
  bytes: () => ({
    value: (sql) => `(case when ${sql} is not null then lower(hex(${sql})) end)`,
    lookup: lookUpBytes,
  }),
  commaSeparated: {
    value: (sql) =>
      `(case when ${sql} = '' then '[]' when ${sql} is not null then '[' || replace(json_quote(${sql}), ',', '","') || ']' end)`,
  },
  printed,
};
