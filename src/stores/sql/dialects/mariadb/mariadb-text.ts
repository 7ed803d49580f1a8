import { hexOf, isHarmless } from '../standard.js';
import { asText, type Make } from './make.js';

/** The server keeps a generated column as text that it prints itself, and it misprints `_utf8mb4 x'…'`. Hence `unhex`. */
export const textLiteral = (text: string): string =>
  isHarmless(text) ? `_utf8mb4'${text}'` : asText(`unhex('${hexOf(text)}')`);

export function exactText({ exactCollation }: Make, sql: string): string {
  return `${asText(sql)} collate ${exactCollation}`;
}

export function foldedText(make: Make, sql: string): string {
  const replaced = make.foldedFirst.reduce(
    (inner, pair) => `replace(${inner}, ${pair.map(textLiteral).join(', ')})`,
    exactText(make, sql),
  );
  return `(lower(${replaced} collate ${make.foldingCollation}) collate ${make.exactCollation})`;
}

export const asDecimal = (sql: string): string => `cast(${sql} as decimal(65, 30))`;

export const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;
