import { SpecwiseError } from '../expression/errors.js';

/** A repository's definition is incomplete, or does not fit an entity or a table. */
export class MappingError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'MappingError'];
  readonly code = 'MAPPING';
}
