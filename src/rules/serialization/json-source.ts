import { isPromise } from '../expression/objects.js';
import { InvalidDocumentError } from './document.js';

/** Parses a document that is given as text or bytes. Any other value is taken to be parsed already. */
export function parseDocument(json: unknown): unknown {
  if (isPromise(json)) refuse('the document is a promise. Await it first');
  const source = ArrayBuffer.isView(json)
    ? decode(new Uint8Array(json.buffer, json.byteOffset, json.byteLength))
    : json;
  if (typeof source !== 'string') return source;
  const text = source.replace(/^\uFEFF/, '');
  try {
    return JSON.parse(text);
  } catch {
    // The message of JSON.parse is not used: it may quote the document, and does not always give the position.
    return refuse(`the text is not JSON${syntaxErrorIn(text)}`);
  }
}

function refuse(problem: string): never {
  throw new InvalidDocumentError('$', problem);
}

/** Decodes UTF-8 or UTF-16. JSON begins with an ASCII character, so a zero byte reveals UTF-16 with no byte order mark. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const bigEndian = first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
  const encoding = first === 0xff || (first !== 0 && second === 0) ? 'utf-16le' : bigEndian;
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return refuse('the bytes are neither UTF-8 nor UTF-16. Save the file as UTF-8');
  }
}

const TOKEN =
  // eslint-disable-next-line no-control-regex -- JSON allows no control characters in a string.
  /[ \t\r\n]*(?:([[\]{}:,])|(")[^"\\\0-\x1f]*(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})[^"\\\0-\x1f]*)*"|(?:-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null)(?![\w.]))/y;

type Expected =
  'a value' | 'a name in double quotes' | 'a colon' | 'a comma or a closing bracket' | 'the end';

/** The end of an error message, which says where the text stops being JSON, why, and what to do about it. */
function syntaxErrorIn(text: string): string {
  if (text.slice(0, 6).includes('\0'))
    return ': it is UTF-16 that was read as UTF-8. Pass the bytes, or save the file as UTF-8';
  if (text.startsWith('ï»¿'))
    return ': it is UTF-8 that was read in another encoding. Pass the bytes, or read the file as UTF-8';
  if (text.trim() === '') return ': it is empty. Pass what serialize() and JSON.stringify() gave';
  const closers: string[] = [];
  let expected: Expected | undefined = 'a value';
  let [at, previous] = [0, ''];
  for (TOKEN.lastIndex = 0; ; at = TOKEN.lastIndex) {
    const [token, mark, quote] = TOKEN.exec(text) ?? [];
    const next: Expected | undefined =
      token === undefined ? undefined : step(expected, mark ?? quote ?? '0', previous, closers);
    if (!next) break;
    [expected, previous] = [next, mark ?? ''];
  }
  at += /^[ \t\r\n]*/.exec(text.slice(at))?.[0].length ?? 0;
  const lines = text.slice(0, at).split(/\r\n?|\n/);
  return ` at position ${at} (line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}): ${causeOf(text.slice(at, at + 9), previous, expected)}`;
}

/** What must follow a token, or `undefined` if the token is not allowed here. `"` is any string, and `0` any other scalar. */
function step(expected: Expected, token: string, previous: string, closers: string[]): Expected | undefined {
  const afterValue = (): Expected => (closers.length > 0 ? 'a comma or a closing bracket' : 'the end');
  const mayClose = expected === 'a comma or a closing bracket' || previous === '{' || previous === '[';
  if (token === closers.at(-1) && mayClose) return (closers.pop(), afterValue());
  if (expected === 'a name in double quotes') return token === '"' ? 'a colon' : undefined;
  if (expected === 'a colon') return token === ':' ? 'a value' : undefined;
  if (expected === 'a value' && (token === '"' || token === '0')) return afterValue();
  const opens = expected === 'a value' && (token === '{' || token === '[');
  if (opens) closers.push(token === '{' ? '}' : ']');
  if (!opens && !(expected === 'a comma or a closing bracket' && token === ',')) return undefined;
  return closers.at(-1) === '}' ? 'a name in double quotes' : 'a value';
}

function causeOf(next: string, previous: string, expected: Expected): string {
  if (next === '') return 'it ends too early. Check that the whole file was written';
  if (/^(\/[/*]|#)/.test(next)) return 'JSON has no comments. Remove it';
  if (next.startsWith('```')) return 'this is a Markdown fence. Pass only what stands inside it';
  if (/^-?(NaN|Infinity)/.test(next))
    return 'JSON has no NaN or Infinity. Write a number, or {"number": "Infinity"}';
  if (previous === ',' && /^[\]}]/.test(next))
    return 'a comma stands before a closing bracket. Remove the comma';
  if (/^['‘’“”„]/.test(next)) return 'only straight double quotes enclose text. Replace these';
  if (/^[\s\u200B-\u200D]/.test(next))
    return 'this is a space that JSON does not know. Replace it with an ordinary one';
  if (expected === 'the end') return 'more follows the document. Keep one document to a file';
  const isText = next.startsWith('"') && (expected === 'a value' || expected === 'a name in double quotes');
  return isText
    ? 'this text is unfinished, or has a line break, a tab or a lone backslash. Escape it'
    : `${expected} must stand here`;
}
