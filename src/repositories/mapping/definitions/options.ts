import { kindOf } from '../../../rules/expression/errors.js';
import { nearMissIn, type Options } from '../../../rules/expression/near-misses.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { MappingError } from '../../errors.js';
import { type Definition, refuseMapping } from '../mapping.js';

const DEFINITION: Options = {
  name: 'string',
  key: 'string',
  revive: 'object',
  newKey: 'function',
  version: 'string',
  create: 'function',
  columns: 'object',
  relations: 'object',
  schema: 'object or function',
  uniqueness: 'function',
  invariants: 'function',
};

const COLUMN: Options = {
  type: 'string',
  name: 'string',
  values: 'object, a list',
  normalize: 'boolean',
  scale: 'number',
  list: 'boolean',
  generated: 'boolean or function',
  sortsByCodePoint: 'boolean',
  foldedColumn: 'string',
};

const RELATION: Options = {
  one: 'object or function',
  many: 'object or function',
  foreignKey: 'string or object, a list',
  through: 'object',
  owned: 'boolean',
  load: 'boolean',
};
const THROUGH: Options = {
  name: 'string',
  foreignKey: 'string or object, a list',
  otherKey: 'string or object, a list',
};

/** A misspelt or misused option would otherwise turn off what it was meant to turn on. */
export function requireKnownOptions(definition: Fields): void {
  const subject =
    typeof definition.name === 'string' ? `The mapping of ${definition.name}` : "A repository's definition";
  const check = (given: unknown, known: Options, place: string): void => {
    const [name, meant] = (isObject(given) && nearMissIn(given, known)) || [];
    if (name !== undefined)
      throw new MappingError(
        `${subject} has the unknown option ${name}${place}. Did you mean ${String(meant)}? If not, rename it.`,
      );
  };
  check(definition, DEFINITION, '');
  for (const [field, column] of Object.entries(definition.columns ?? {}))
    check(column, COLUMN, ` in the column ${field}`);
  for (const [field, relation] of Object.entries(definition.relations ?? {})) {
    check(relation, RELATION, ` in the relation ${field}`);
    check(readPath(relation, ['through']), THROUGH, ` in the relation ${field}`);
  }
  for (const option of ['newKey', 'create', 'uniqueness', 'invariants']) {
    const value = definition[option];
    if (value && typeof value !== 'function')
      throw new MappingError(
        `${subject} has ${kindOf(value)} as ${option}. Pass a function that returns it.`,
      );
  }
}

export function requireSchema({ name, schema }: Pick<Definition, 'name' | 'schema'>): void {
  if (schema === undefined || typeof readPath(schema, ['~standard', 'validate']) === 'function') return;
  refuseMapping(
    name,
    `has ${kindOf(schema)} as its schema, which is no Standard Schema. Pass one, or put a database schema in name, as in 'sales.orders'.`,
  );
}
