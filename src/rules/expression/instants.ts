const ISO_8601 =
  /^(\d{4}-\d\d-(\d\d))(?:[T ](\d\d:\d\d(?::\d\d)?)(?:[.,](\d+))?(?:(Z)|([+-]\d\d):?(\d\d)?)?)?$/i;

/** True for a real calendar day in the years 1 to 9999, written as '2024-01-31'. */
export function isDay(value: unknown): value is string {
  return typeof value === 'string' && /^(?!0000)\d{4}-\d\d-\d\d$/.test(value) && !Number.isNaN(timeOf(value));
}

/** Parses ISO 8601 text to whole epoch milliseconds, or NaN. Text with no zone is UTC, or NaN if `zone` is 'required'. */
export function timeOf(text: string, zone: 'optional' | 'required' = 'optional'): number {
  const [, day, dayOfMonth, time = '00:00', fraction, utc, hours, minutes = '00'] = ISO_8601.exec(text) ?? [];
  if (day === undefined || (zone === 'required' && utc === undefined && hours === undefined)) return NaN;
  // Date.parse alone would accept the 30th of February.
  if (new Date(day).getUTCDate() !== Number(dayOfMonth)) return NaN;
  const milliseconds = fraction === undefined ? '' : `.${fraction.slice(0, 3)}`;
  return Date.parse(`${day}T${time}${milliseconds}${hours === undefined ? 'Z' : `${hours}:${minutes}`}`);
}

/** Also true for a Date from another realm, as drivers return under Jest. */
export function isDate(value: unknown): value is Date {
  if (value instanceof Date) return true;
  return typeof value === 'object' && Object.prototype.toString.call(value) === '[object Date]';
}

/** A value of Day.js, Moment or Luxon, or a `Temporal.Instant`. Rules read it as the Date that it stands for. */
export type Instant =
  | { valueOf(): number; toDate(): Date }
  | { valueOf(): number; toJSDate(): Date }
  | { readonly epochNanoseconds: bigint; readonly epochMilliseconds: number };

/** Returns the milliseconds since 1970 of a Date or an `Instant`, and `undefined` for any other value. */
export function timeIn(value: unknown): number | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (isDate(value)) return value.getTime();
  const { toDate, toJSDate, epochNanoseconds, epochMilliseconds } = value as Record<string, unknown>;
  if (typeof epochNanoseconds === 'bigint') return Number(epochMilliseconds);
  const time: unknown = typeof (toDate ?? toJSDate) === 'function' ? value.valueOf() : undefined;
  return typeof time === 'number' ? time : undefined;
}

/** Returns an `Instant` as a Date, and any other value as it is. */
export function withInstantAsDate(value: unknown): unknown {
  const time = isDate(value) ? undefined : timeIn(value);
  return time === undefined ? value : new Date(time);
}
