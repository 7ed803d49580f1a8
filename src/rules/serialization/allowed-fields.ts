import { COLUMN_TYPES, type ColumnType, LOADS_AS } from '../expression/column-types.js';
import { InvalidArgumentError, kindOf } from '../expression/errors.js';
import type { Viewed } from '../expression/expression.js';
import { EMPTY_PATH } from '../expression/nodes.js';
import { isPlainObject } from '../expression/objects.js';
import { toPath } from '../expression/paths.js';
import { printValue } from '../expression/print.js';
import type { ScalarType } from '../expression/scalars.js';
import { type JsonNode, quoted } from './document.js';

/** A field that a document names, once it has been found in the allow-list. */
export interface AllowedField extends Viewed {
  /** The dotted path from the entity, such as `lines.price`. */
  readonly name: string;
  /** The type of value that the field can be compared with, or `undefined` for an object or a list. */
  readonly type: ScalarType | undefined;
  /** True for a decimal field whose node has no `"view": "asNumber"`. It is still compared as a number. */
  readonly isBareDecimal?: true;
}

/** The fields that a document may read: those listed, and the objects and lists that hold them. */
export class AllowedFields {
  readonly #types = new Map<string, ColumnType>();
  readonly #holders = new Set(['']);

  constructor(fields: unknown) {
    if (!isPlainObject(fields))
      throw new InvalidArgumentError(
        `deserialize() got ${kindOf(fields)} as fields. List what the rule may read, such as { fields: { total: 'number' } }.`,
      );
    for (const [name, given] of Object.entries(fields)) {
      const type = COLUMN_TYPES.find((known) => known === given);
      if (!type)
        throw new InvalidArgumentError(
          `fields gives ${name} the type ${printValue(given)}. Use one of: ${COLUMN_TYPES.join(', ')}.`,
        );
      this.#types.set(name, type);
      for (const { index } of name.matchAll(/\./g)) this.#holders.add(name.slice(0, index));
    }
  }

  typeOf(name: string): ColumnType | undefined {
    return this.#types.get(name);
  }

  /** Returns the type of a field that is allowed. A json column allows nothing by itself: each path into it must be listed. */
  require(name: string, place: JsonNode): ColumnType | undefined {
    const column = this.#types.get(name);
    if (!column && !this.#holders.has(name))
      place.refuse(
        `the field ${quoted(name)} is not allowed. Use one of: ${[...this.#types.keys()].join(', ')}`,
      );
    if (column !== 'json') return column;
    return this.#holders.has(name)
      ? undefined
      : place.refuse(`${name} is json, and no path into it is allowed. Use another field`);
  }

  /** Reads and checks the `field` and `view` of a node. `holder` is the path of the enclosing list or object, or empty. */
  read(node: JsonNode, holder: string, defaultsToNumber = false): AllowedField {
    const field = node.get('field');
    const own = field.text();
    const name = holder && own ? `${holder}.${own}` : holder + own;
    const column = this.require(name, field);
    const path = own ? toPath(own) : EMPTY_PATH;
    const type = column && LOADS_AS[column];

    const view = node.get('view');
    const isNumber = column === 'decimal' || type === 'number' || type === 'bigint' || column === 'text';
    const asNumber = view.value === 'asNumber' || (defaultsToNumber && view.value === undefined);
    if (asNumber && !isNumber) view.refuse(`${name} is neither a number nor text. Leave the view out`);
    if (asNumber) return { name, path, view: 'number', type: 'number' };
    if (column === 'decimal' && view.value !== undefined)
      view.refuse(`${name} is a decimal. Leave the view out, or write "asNumber"`);
    if (column === 'decimal') return { name, path, view: 'number', type: 'number', isBareDecimal: true };
    if (view.value === undefined) return { name, path, view: 'value', type };
    if (view.value !== 'ignoringCase' && view.value !== 'length')
      view.refuse('this is no view. Write "ignoringCase", "length" or "asNumber"');
    if (view.value === 'length' && (type === 'string' || this.#holders.has(name)))
      return { name, path, view: 'length', type: 'number' };
    return type === 'string'
      ? { name, path, view: 'folded', type }
      : view.refuse(`${name} is not text. Leave the view out`);
  }
}
