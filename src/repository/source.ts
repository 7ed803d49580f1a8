import type { Path } from '../expression/expression.js';
import type { ColumnDefinition } from './definition.js';

export interface Column extends ColumnDefinition {
  readonly name: string;
  /** The dotted name of the field. */
  readonly field: string;
  readonly path: Path;
}

/** Column names that must be equal: one of the nearer table, then one of the farther. */
export type Join = readonly (readonly [near: Column, far: Column])[];

export interface Link {
  readonly kind: 'one' | 'many';
  readonly target: Source;
  readonly join: Join;
}

/** A table as far as rules need to know it. A repository's mapping is one, and so is an ORM's model. */
export interface Source {
  readonly name: string;
  /** By field. */
  readonly columns: ReadonlyMap<string, Column>;
  /** By field. */
  readonly relations: ReadonlyMap<string, Link>;
}
