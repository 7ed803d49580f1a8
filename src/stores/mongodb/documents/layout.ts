// Where the rows and columns of a mapping are among a database's documents.

import { MappingError } from '../../../index.js';
import { type Column, type Fields, type Mapping, reachableFrom, type Relation } from '../../index.js';
import { decoderOf, encode } from './values.js';

/** An embedded row is read with its owner's `_id` in this field, which stands in for its foreign key. */
export const OWNER = 'specwise_owner';

/** The list that embeds a mapping's rows. */
interface Embedding {
  readonly owner: Mapping;
  readonly relation: Relation;
}

export class Layout {
  readonly collection: string;
  /** The lists that lead from a document of the collection to these rows. It is empty unless they are embedded. */
  readonly lists: readonly string[];
  /** It is the same for all mappings whose rows are in the same place. */
  readonly place: string;
  readonly columns: readonly Column[];
  /** The columns that are read from `_id`. The links of a many-to-many relation are read from plain fields, whatever their `_id` is. */
  readonly keyColumns: readonly Column[];
  readonly embedded: readonly Relation[];
  readonly #paths = new Map<string, string>();

  constructor(
    readonly mapping: Mapping,
    readonly owner: { readonly layout: Layout; readonly relation: Relation } | undefined,
    /** It is true for links in a collection whose documents have a key of their own. */
    readonly hasOtherKey = false,
  ) {
    this.collection = owner?.layout.collection ?? mapping.name;
    this.lists = owner ? [...owner.layout.lists, owner.relation.field] : [];
    this.place = JSON.stringify([this.collection, this.lists]);
    this.columns = [...mapping.columns.values()];
    this.keyColumns =
      'ownerKey' in mapping ? [] : mapping.key.fields.flatMap((field) => mapping.columns.get(field) ?? []);
    this.embedded = [...mapping.relations.values()].filter(({ isEmbedded }) => isEmbedded);
    for (const column of this.columns) this.#paths.set(column.field, this.#find(column));
  }

  #find(column: Column): string {
    if (this.keyColumns.includes(column))
      return this.keyColumns.length === 1 ? '_id' : `_id.${partName(column)}`;
    const [ownerKey] = this.owner?.relation.join.find(([, far]) => far.name === column.name) ?? [];
    return ownerKey && this.owner ? this.owner.layout.pathOf(ownerKey).replace('_id', OWNER) : column.name;
  }

  /** Returns the dotted path of a column inside its row. */
  pathOf({ field, name }: Column): string {
    return this.#paths.get(field) ?? name;
  }

  /** Returns the path of a column from the top of a document, in which its row is beneath these lists. */
  pathFromTop(column: Column, lists = this.lists): string {
    const path = this.pathOf(column);
    return isOwnerPath(path) && lists.length > 0
      ? [...lists.slice(0, -1), path.replace(OWNER, '_id')].join('.')
      : [...lists, path].join('.');
  }

  /** Returns the `_id` for these values of the key. */
  toId(values: readonly unknown[]): unknown {
    const parts = this.keyColumns.map(
      (column, at) => [partName(column), encode(column, values[at], this.mapping.name)] as const,
    );
    return parts.length === 1 ? parts[0]?.[1] : Object.fromEntries(parts);
  }

  /** Two `_id`s whose fields are in different orders differ, and another writer may have used any order. */
  formsOf(id: unknown): unknown[] {
    if (this.keyColumns.length < 2 || this.keyColumns.length > MOST_REORDERED) return [id];
    return ordersOf(Object.entries(id as Fields)).map((entries) => Object.fromEntries(entries));
  }

  /** Returns the id, as the core has it, of the row in a document. */
  idIn(document: Fields): unknown {
    const { key, name } = this.mapping;
    return key.idFrom(
      this.keyColumns.map((column) =>
        decoderOf(column, name)(valueAt(document, this.pathOf(column).split('.'))),
      ),
    );
  }
}

const MOST_REORDERED = 4;

function ordersOf<Item>(items: readonly Item[]): Item[][] {
  if (items.length < 2) return [[...items]];
  return items.flatMap((first, at) => ordersOf(items.toSpliced(at, 1)).map((rest) => [first, ...rest]));
}

export const partName = ({ name }: Column): string => name.replaceAll('.', '_');

export const isOwnerPath = (path: string): boolean => path === OWNER || path.startsWith(`${OWNER}.`);

/** Returns what is at a path. If a step is no subdocument, it returns that step's value in a list, which no column loads. */
export function valueAt(document: unknown, steps: readonly string[]): unknown {
  let value = document;
  for (const step of steps) {
    if (value === undefined || value === null) return undefined;
    if (typeof value !== 'object' || Array.isArray(value)) return [[value]];
    value = Object.hasOwn(value, step) ? (value as Fields)[step] : undefined;
  }
  return value;
}

/** The layouts of one store. A table that one definition embeds is embedded for every definition that names it. */
export class Layouts {
  readonly #layouts = new WeakMap<Mapping, Layout>();
  readonly #embeddings = new WeakMap<Mapping, Embedding>();
  /** By the name of a table, and then by the place, the lists that embed it. */
  readonly #byName = new Map<string, Map<string, Embedding>>();
  readonly #usedAsCollections = new Set<string>();
  readonly #withSingleKey = new Set<string>();

  /** Checks a definition and all that it relates to, and notes what they embed. */
  add(root: Mapping): void {
    const mappings = reachableFrom(root);
    const embeddings = new Map<Mapping, Embedding>();
    for (const owner of mappings) {
      requireStorable(owner);
      if (owner.key.singleField !== undefined) this.#withSingleKey.add(owner.name);
      for (const relation of [...owner.relations.values()].filter(({ isEmbedded }) => isEmbedded)) {
        const { target, field } = relation;
        const other = embeddings.get(target) ?? { owner, relation };
        if (other.owner.name !== owner.name || other.relation.field !== field || embeds(target, owner.name))
          refuse(
            owner,
            `embeds ${field}, whose rows would be in two lists at once or inside themselves. Give each list its own foreignKey, and keep a tree in a collection.`,
          );
        if (this.#usedAsCollections.has(target.name))
          refuse(
            owner,
            `embeds ${target.name}, which this store has already used as a collection. Open the repository of ${owner.name} first.`,
          );
        embeddings.set(target, { owner, relation });
      }
    }
    for (const [target, embedding] of embeddings) {
      this.#embeddings.set(target, embedding);
      const places = this.#byName.get(target.name) ?? new Map<string, Embedding>();
      this.#byName.set(
        target.name,
        places.set(`${embedding.owner.name}.${embedding.relation.field}`, embedding),
      );
    }
  }

  of(mapping: Mapping): Layout {
    let layout = this.#layouts.get(mapping);
    if (layout) return layout;
    const embedding = this.#embeddings.get(mapping) ?? this.#embeddingNamed(mapping);
    layout = new Layout(
      mapping,
      embedding && { layout: this.of(embedding.owner), relation: embedding.relation },
      this.#withSingleKey.has(mapping.name),
    );
    this.#layouts.set(mapping, layout);
    return layout;
  }

  /** Names the lists that embed a table. */
  placesOf({ name }: Mapping): string[] {
    return [...(this.#byName.get(name)?.keys() ?? [])];
  }

  #embeddingNamed(mapping: Mapping): Embedding | undefined {
    const places = this.#byName.get(mapping.name);
    if (!places) this.#usedAsCollections.add(mapping.name);
    else if (places.size > 1)
      refuse(
        mapping,
        `is embedded in ${[...places.keys()].join(' and ')}, so it can be reached only through one of those. Give each its own name.`,
      );
    return places?.values().next().value;
  }
}

function embeds(mapping: Mapping, name: string, seen = new Set<Mapping>()): boolean {
  if (mapping.name === name || seen.has(mapping)) return true;
  return [...mapping.relations.values()].some(
    ({ isEmbedded, target }) => isEmbedded && embeds(target, name, new Set([...seen, mapping])),
  );
}

/** A name goes into queries as a path, where `$` would start an operator and a number would be a place in a list. */
function requireStorable(mapping: Mapping): void {
  if (!mapping.hasColumns)
    refuse(
      mapping,
      "lacks columns, which MongoDB's queries need. Add them, as in columns: { id: 'objectId' }.",
    );
  const columns = [...mapping.columns.values()];
  const isKey = ({ field }: Column): boolean => field === mapping.key.singleField;
  const lists = [...mapping.relations.values()].flatMap(({ isEmbedded, field }) => (isEmbedded ? field : []));
  const names = [...columns.filter((column) => !isKey(column)).map(({ name }) => name), ...lists];
  const odd =
    names.find((name) => /^_id(\.|$)|^specwise_|(^|\.)(\$|\.|$|__proto__|_bsontype)/.test(name)) ??
    names.find((name, at) => names.some((other, n) => n !== at && `${name}.`.startsWith(`${other}.`)));
  if (odd !== undefined)
    refuse(
      mapping,
      `has the field ${odd}, which a document cannot hold under that name. Give it another name. Only the key is stored as _id.`,
    );
}

function refuse({ name }: Mapping, problem: string): never {
  throw new MappingError(`The mapping of ${name} ${problem}`);
}
