import { kindOf } from '../../../rules/expression/errors.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import { misspeltOptionIn, type Options } from '../../../rules/expression/options.js';
import { readPath } from '../../../rules/expression/paths.js';
import { MappingError } from '../../errors.js';
import { type Definition, type Mapping, refuseMapping } from '../mapping.js';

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

const NAMES = 'string or object, a list';
const RELATION: Options = {
  one: 'object or function',
  many: 'object or function',
  foreignKey: NAMES,
  through: 'object',
  owned: 'boolean',
  embedded: 'boolean',
  load: 'boolean',
};
const THROUGH: Options = { name: 'string', foreignKey: NAMES, otherKey: NAMES };

/** Refuses an option that is misspelt or of the wrong type, since it would otherwise be ignored in silence. */
export function requireKnownOptions(definition: Fields): void {
  const subject =
    typeof definition.name === 'string' ? `The mapping of ${definition.name}` : "A repository's definition";
  const check = (given: unknown, known: Options, place: string): void => {
    const [name, meant] = (isObject(given) && misspeltOptionIn(given, known)) || [];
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

export function requireRevivable({ name, definition, columns, relations }: Mapping): void {
  for (const [field, revive] of Object.entries(definition.revive ?? {})) {
    const isMapped =
      [...columns.values()].some(({ path }) => path[0] === field) ||
      (columns.size > 0 && relations.has(field));
    const remedy = 'Name a field of the entity itself, and list its columns.';
    if (!isMapped) refuseMapping(name, `revives ${field}, which no column is in. ${remedy}`);
    if (revive !== undefined && typeof revive !== 'function')
      refuseMapping(name, `has ${kindOf(revive)} to revive ${field}. Pass a function.`);
  }
}

/** Eager relations that form a cycle would load for ever. `safe` holds the mappings that are known to lead to none. */
export function requireNoLoadedCycle(mapping: Mapping, trail: readonly Mapping[], safe: Set<Mapping>): void {
  if (safe.has(mapping)) return;
  if (trail.includes(mapping)) {
    const cycle = [...trail.slice(trail.indexOf(mapping)), mapping].map(({ name }) => name);
    const remedy = 'Give one of those relations load: false.';
    refuseMapping(mapping.name, `is cyclic (${cycle.join(' -> ')}). ${remedy}`);
  }
  for (const { isEager, target } of mapping.relations.values())
    if (isEager) requireNoLoadedCycle(target, [...trail, mapping], safe);
  safe.add(mapping);
}
