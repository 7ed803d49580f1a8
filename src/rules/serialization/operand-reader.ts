import { kindOf } from '../expression/errors.js';
import type { Scalar } from '../expression/expression.js';
import { numberText } from '../expression/numbers.js';
import { areNumbers, scalarType } from '../expression/scalars.js';
import type { AllowedField } from './allowed-fields.js';
import { type JsonNode, quoted } from './document.js';

/** Reads a value, and checks that the field can be compared with it. `isOrder` is true for `gt`, `between` and the like. */
export function readOperand(part: JsonNode, field: AllowedField, isOrder: boolean): Scalar | null {
  const { name, type, view, isBareDecimal } = field;
  const value = part.scalar();
  if (value === null || scalarType(value) === type) return value;
  if (view !== 'length' && (isOrder || view === 'number') && areNumbers(scalarType(value), type))
    return value;
  if (view === 'number' && typeof value === 'string') {
    if (isBareDecimal && isOrder)
      part.refuse(`${name} is a decimal, and text has another order. Add "view": "asNumber"`);
    return numberText(value) !== undefined || /^-?Infinity$/.test(value)
      ? value
      : part.refuse(`${quoted(value)} is not a number. Write digits, with a point for the fraction`);
  }
  const wanted = {
    string: 'text',
    number: 'a number',
    bigint: '{"bigint": "…"}',
    boolean: 'true or false',
    date: '{"date": "…"}',
  };
  const subject = view === 'length' ? `the length of ${name}` : name;
  const remedy = type ? `Write ${wanted[type]}` : 'Name one of its fields';
  return part.refuse(`${subject} cannot be compared with ${kindOf(value)}. ${remedy}`);
}
