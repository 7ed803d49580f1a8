// A double is selected as its bytes, which depend on no setting of the session, and cost less than its digits.

export const bytesOf = (sql: string): string => `encode(float8send(${sql}), 'base64')`;

const DIGITS = new Uint8Array(128);
Array.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/').forEach((digit, value) => {
  DIGITS[digit.charCodeAt(0)] = value;
});
const bytes = new DataView(new ArrayBuffer(10));

/** Reads what `bytesOf` selected. */
export function doubleIn(selected: unknown): number | undefined {
  if (typeof selected !== 'string' || selected.length !== 12 || selected[11] !== '=') return undefined;
  for (let group = 0; group < 3; group++) {
    let bits = 0;
    for (let at = group * 4; at < group * 4 + 4; at++)
      bits = (bits << 6) | (DIGITS[selected.charCodeAt(at)] ?? 0);
    bytes.setInt32(group * 3, bits << 8);
  }
  return bytes.getFloat64(0);
}
