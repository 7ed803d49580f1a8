const ISO_8601 =
  /^(\d{4}-\d\d-(\d\d))(?:[T ](\d\d:\d\d(?::\d\d)?)(?:[.,](\d+))?(?:(Z)|([+-]\d\d):?(\d\d)?)?)?$/i;

/** Whether it is a day of the years 1 to 9999, as in '2024-01-31'. */
export function isDay(value: unknown): value is string {
  return typeof value === 'string' && /^(?!0000)\d{4}-\d\d-\d\d$/.test(value) && !Number.isNaN(timeOf(value));
}

/** Reads ISO 8601 text, and drops digits past the millisecond. With no zone it is in UTC, unless `zone` requires one. */
export function timeOf(text: string, zone: 'optional' | 'required' = 'optional'): number {
  const [, day, dayOfMonth, time = '00:00', fraction, utc, hours, minutes = '00'] = ISO_8601.exec(text) ?? [];
  if (day === undefined || (zone === 'required' && utc === undefined && hours === undefined)) return NaN;
  // Parsing alone would take the 30th of February.
  if (new Date(day).getUTCDate() !== Number(dayOfMonth)) return NaN;
  const milliseconds = fraction === undefined ? '' : `.${fraction.slice(0, 3)}`;
  return Date.parse(`${day}T${time}${milliseconds}${hours === undefined ? 'Z' : `${hours}:${minutes}`}`);
}

/** Also true for a Date from another realm, as drivers return under Jest. */
export function isDate(value: unknown): value is Date {
  if (value instanceof Date) return true;
  return typeof value === 'object' && Object.prototype.toString.call(value) === '[object Date]';
}
