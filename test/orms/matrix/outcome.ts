/** `unavailable` means that the database or the ORM cannot have such a column at all. `excused` is a refusal where the ORM itself fails. */
export type Status = 'right' | 'refused' | 'excused' | 'unavailable' | 'wrong';

export interface Outcome {
  matrix: 'types' | 'set-ups';
  /** A column type or a set-up. */
  subject: string;
  cell: string;
  status: Status;
  detail?: string | undefined;
}

const REFUSALS = [
  'UNTRANSLATABLE',
  'MAPPING',
  'INVALID_ARGUMENT',
  'INVALID_SPECIFICATION',
  'UNSUPPORTED',
  'ROW_NOT_CHANGED',
];

/** Tells whether an error, or its cause, is the library's own refusal and has one of these words. */
export function isRefusal(error: any, naming: RegExp): boolean {
  if (REFUSALS.includes(error?.code)) return naming.test(error.message);
  return error?.cause !== undefined && isRefusal(error.cause, naming);
}

/** Returns an error's message on one line, without the middle of a long one. */
export const detailOf = (error: any) =>
  String(error?.message ?? error)
    .replace(/\s+/g, ' ')
    .replace(/^(.{300}).{4,}(.{150})$/, '$1 … $2');
