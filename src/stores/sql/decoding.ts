import { isBytes } from '../../entities/bytes.js';
import { unloadable } from '../../repositories/errors.js';
import { decimalText, UNLOADABLE } from '../../repositories/mapping/column-values.js';
import type { Column } from '../../repositories/mapping/table-shape.js';
import { isDay } from '../../rules/expression/instants.js';
import type { Dialect } from './dialects/dialect.js';
import { JSON_TOKEN } from './statements/json-text.js';

type Decode = (selected: unknown) => unknown;

/** Returns the function that decodes a column. A value that does not fit throws, or with `tolerant` gives `UNLOADABLE`. */
export function decoderOf(dialect: Dialect, table: string, column: Column, tolerant = false): Decode {
  const { name, type, scale } = column;
  const refuse = (cause?: unknown): symbol => {
    if (tolerant) return UNLOADABLE;
    throw unloadable(table, { name, type }, cause);
  };
  const textOf = (selected: unknown): unknown =>
    dialect.wholeText && isBytes(selected) ? Buffer.from(selected).toString() : selected;
  const parsed =
    (parse: (text: string) => unknown): Decode =>
    (selected) => {
      try {
        return selected === null ? null : parse(textOf(selected) as string);
      } catch (error) {
        return refuse(error);
      }
    };
  if (column.list) {
    const decodeItem = decoderOf(dialect, table, { ...column, list: false });
    return parsed((text) => {
      // The numbers are quoted before parsing, since a double may not hold all their digits.
      const isExact = type === 'bigint' || type === 'decimal';
      const json = isExact
        ? text.replace(JSON_TOKEN, (token) => (token.startsWith('"') ? token : `"${token}"`))
        : text;
      return (JSON.parse(json) as unknown[]).map((item) => decodeItem(Array.isArray(item) ? {} : item));
    });
  }

  switch (type) {
    case 'date':
      return (selected) => (selected === null || isDay(selected) ? selected : refuse());
    case 'binary':
      return (selected) => {
        if (selected === null) return null;
        if (dialect.selectsHex) return new Uint8Array(Buffer.from(selected as string, 'hex'));
        const bytes =
          Object.prototype.toString.call(selected) === '[object ArrayBuffer]' || isBytes(selected);
        return bytes ? new Uint8Array(selected as Uint8Array) : refuse();
      };
    case 'text':
    case 'uuid':
      return (selected) => {
        if (selected === null || typeof selected === 'string') return selected;
        return textOf(selected) === selected ? refuse() : textOf(selected);
      };
    case 'integer':
      return (selected) => {
        if (selected === null) return null;
        const value = toNumber(selected);
        return Number.isSafeInteger(value) ? value : refuse();
      };
    case 'number':
      return (selected) => {
        if (selected === null) return null;
        const value = dialect.doubleIn?.(selected) ?? toNumber(selected);
        return Number.isNaN(value) ? refuse() : value;
      };
    case 'decimal':
      return (selected) => (selected === null ? null : (decimalText(selected, scale, false) ?? refuse()));
    case 'boolean':
      return (selected) => {
        if (selected === null || typeof selected === 'boolean') return selected;
        // A bit(1) arrives as one byte.
        const value = Buffer.isBuffer(selected) && selected.length === 1 ? selected[0] : toNumber(selected);
        return value === 1 || (value === 0 ? false : refuse());
      };
    case 'datetime':
      return (selected) => {
        if (selected === null) return null;
        const value = dialect.toDate(selected);
        return Number.isNaN(value.getTime()) ? refuse() : value;
      };
    case 'bigint':
      return parsed((text) => BigInt(Number.isNaN(toNumber(text)) ? 'no digits' : text));
    case 'json':
      return parsed((text): unknown => JSON.parse(text));
  }
}

/** Converts strictly: `Number` alone would take blank text for 0, and would accept hexadecimal digits and bytes. */
function toNumber(selected: unknown): number {
  if (typeof selected === 'number') return selected;
  if (typeof selected === 'string') return /^\s*(0[box]|$)/i.test(selected) ? NaN : Number(selected);
  // A driver may be set to give decimals as objects of its own.
  return Buffer.isBuffer(selected) ? NaN : Number(selected);
}
