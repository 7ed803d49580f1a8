import { kindOf, SpecwiseError } from '../expression/errors.js';
import type { Scalar } from '../expression/expression.js';
import { timeOf } from '../expression/instants.js';
import { isPlainObject } from '../expression/objects.js';
import { hasLoneSurrogate } from '../expression/text.js';

/**
 * `deserialize` refused its input. The message is safe to send back to whoever wrote the document.
 *
 * @example
 * if (error instanceof InvalidDocumentError) respond(400, error.message);
 */
export class InvalidDocumentError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'InvalidDocumentError'];
  readonly code = 'INVALID_DOCUMENT';

  constructor(
    /** Where the fault is, such as `$.rule.rules[1].value`. */
    readonly place: string,
    problem: string,
  ) {
    super(`The serialized rule is invalid at ${place}: ${problem}.`);
  }
}

/** The digits are limited because the time to parse a bigint grows faster than its length. */
const BIGINT = /^-?\d{1,1000}$/;

/** A value inside an untrusted document. It knows its place, so that an error can point to it. */
export class JsonNode {
  constructor(
    readonly value: unknown,
    private readonly parent?: JsonNode,
    private readonly key: string | number = '$',
  ) {}

  get place(): string {
    if (!this.parent) return String(this.key);
    return this.parent.place + (typeof this.key === 'number' ? `[${this.key}]` : `.${this.key}`);
  }

  refuse(problem: string): never {
    throw new InvalidDocumentError(this.place, problem);
  }

  /** Reads an own property. Inherited ones, such as `constructor`, are not part of the document. */
  get(name: string): JsonNode {
    const object = this.#object();
    return new JsonNode(Object.hasOwn(object, name) ? object[name] : undefined, this, name);
  }

  /** Refuses any other property, since ignoring a misspelt one would silently change the rule's meaning. */
  allowOnly(...names: readonly string[]): void {
    const unknown = Object.keys(this.#object()).find((name) => !names.includes(name));
    if (unknown !== undefined)
      this.refuse(`${quoted(unknown)} does not belong here. Use only: ${names.join(', ')}`);
  }

  text(): string {
    return typeof this.value === 'string' ? this.value : this.#expected('text');
  }

  /** Reads a list. `reserve` is called with its length before any item is read, so it can refuse one that is too long. */
  items(reserve: (length: number) => void): JsonNode[] {
    if (!Array.isArray(this.value)) return this.#expected('a list');
    reserve(this.value.length);
    return Array.from(this.value, (item, index) => new JsonNode(item, this, index));
  }

  scalar(): Scalar | null {
    const { value } = this;
    if (typeof value === 'string')
      return hasLoneSurrogate(value) ? this.refuse('the text has a lone surrogate. Remove it') : value;
    if (value === null || typeof value === 'boolean') return value;
    if (typeof value === 'number' && Number.isFinite(value)) return value;
    const [tag, ...more] = isPlainObject(value) ? Object.keys(value) : [];
    const text = tag !== undefined && more.length === 0 && this.get(tag).value;
    if (typeof text === 'string') {
      if (tag === 'bigint' && BIGINT.test(text)) return BigInt(text);
      if (tag === 'number' && /^-?Infinity$/.test(text)) return Number(text);
      if (tag === 'date') return this.#date(text);
    }
    return this.#expected(
      'a value: text, a number, true, false, null, {"bigint": "1"} or {"date": "2024-01-31T12:00:00.000Z"}',
    );
  }

  #date(text: string): Date {
    // Text in the format of `toISOString` is parsed directly, because `timeOf` does not read its six-digit years.
    const time =
      new Date(text).toJSON() === text.replace(/(:\d\d)Z$/, '$1.000Z')
        ? Date.parse(text)
        : timeOf(text.trim(), 'required');
    if (!Number.isNaN(time)) return new Date(time);
    const problem = Number.isNaN(timeOf(text.trim()))
      ? 'is no date in ISO 8601'
      : 'has no time zone, and so could be any of several instants';
    return this.refuse(
      `${quoted(text)} ${problem}. Write a value such as {"date": "2024-01-31T12:00:00Z"}, or give an offset such as +01:00`,
    );
  }

  #object(): Readonly<Record<string, unknown>> {
    return isPlainObject(this.value) ? this.value : this.#expected('an object');
  }

  #expected(wanted: string): never {
    return this.refuse(`found ${this.value === undefined ? 'nothing' : kindOf(this.value)}. Write ${wanted}`);
  }
}

/** Quotes text from the document for an error message, and shortens it if it is long. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
