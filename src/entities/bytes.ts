// Rules have no operand for bytes, but a unique key may have a binary field. Its value is then carried as text.

import type { Expression, Path } from '../rules/expression/expression.js';

/** No stored text can hold this character, so it tells bytes from text. */
const MARK = '\0';

/** Recognizes a Uint8Array or a Buffer, even one from another realm, as under Jest. */
export function isBytes(value: unknown): value is Uint8Array {
  return Object.prototype.toString.call(value) === '[object Uint8Array]';
}

/** Returns the text that stands for bytes, or `undefined` for any other value. */
export function bytesAsText(value: unknown): string | undefined {
  if (!isBytes(value)) return undefined;
  return MARK + Array.from(value, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** Returns the hexadecimal digits in what `bytesAsText` made, or `undefined` for any other value. */
export function hexIn(value: unknown): string | undefined {
  return typeof value === 'string' && /^\0([0-9a-f]{2})*$/.test(value) ? value.slice(1) : undefined;
}

const hasBytes = (value: unknown, text: string): boolean => bytesAsText(value) === text;

/** Returns the rule that a field holds the bytes that `text` stands for. */
export function sameBytes(path: Path, text: string): Expression {
  return Object.freeze({ kind: 'satisfies', path, test: hasBytes, args: Object.freeze([text]) });
}

/** Recognizes a rule from `sameBytes`, which a store can answer although it is code. */
export function bytesTestedBy(node: Expression): { path: Path; value: string } | undefined {
  return node.kind === 'satisfies' && node.test === hasBytes
    ? { path: node.path, value: String(node.args[0]) }
    : undefined;
}
