import { SpecwiseError } from '../../rules/expression/errors.js';

/**
 * A repository's definition is incomplete, or does not fit an entity or a table.
 *
 * @example
 * expect(() => store.repository<Order>({ name: '', key: 'id' })).toThrow(MappingError);
 */
export class MappingError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'MappingError'];
  readonly code = 'MAPPING';
}

export function unloadable(
  table: string,
  column: { name: string; type: string },
  cause?: unknown,
): MappingError {
  return new MappingError(
    `The column ${column.name} of ${table} holds a value that does not load as ${column.type}. Correct the row, or the column's type in the mapping.`,
    { cause },
  );
}
