// Gives an expression its rows. An expression cannot query, so each relation that it reads is looked up by a stage before
// it, into a temporary field of the nearest whole document.

import {
  type Column,
  type ColumnTerm,
  type Condition,
  type Fields,
  type Mapping,
  type Relation,
  type RelationShape,
  type Scope,
  toCondition,
} from '../../index.js';
import { isOwnerPath, type Layout, type Layouts, OWNER } from '../documents/layout.js';
import { checked, columnValue, type Expr, ifPresent } from './expressions.js';

/** The rows of one mapping, as they stand in a pipeline's documents: at the top, or inside these embedded lists. */
export interface Place {
  readonly layout: Layout;
  readonly lists: readonly string[];
}

/** What the expressions on the documents of one pipeline need. */
export class Needs {
  /** They are built last, since a lookup's own pipeline grows as its rows are read. */
  readonly lookups: (() => Fields)[] = [];
  readonly fields = new Set(['_id']);

  get stages(): Fields[] {
    return this.lookups.map((build) => build());
  }
}

/** One row, or one item of a list column, as an expression reaches it. */
export interface RowAt extends Place {
  readonly path: string;
  /** The path of the whole document that holds it. */
  readonly document: string;
  readonly needs: Needs;
  readonly owner?: RowAt;
  readonly isItem?: true;
}

/** A list of rows. `rowAt` takes the variable that holds one of them. */
export interface Rows {
  readonly list: Expr;
  readonly rowAt: (path: string) => RowAt;
}

export const topRow = (layout: Layout, needs: Needs, path = '$$ROOT'): RowAt => ({
  layout,
  lists: [],
  path,
  document: path,
  needs,
});

/** Returns the path of a column's value, as it is stored. */
export function storedAt(row: RowAt, column: Column): string {
  if (row.isItem) return row.path;
  const path = row.layout.pathOf(column);
  if (row.owner && isOwnerPath(path)) return `${row.owner.path}.${path.replace(OWNER, '_id')}`;
  row.needs.fields.add(row.lists[0] ?? path.replace(/\..*/s, ''));
  return `${row.path}.${path}`;
}

export const valueAt = (row: RowAt, column: Column): Expr =>
  columnValue(storedAt(row, column), column, row.layout.mapping.name);

/** Returns the stages that turn a collection's documents into the embedded rows inside them. */
export function unwinding({ lists }: Layout): Fields[] {
  return lists.flatMap((field) => [
    { $unwind: `$${field}` },
    { $replaceWith: { $mergeObjects: [`$${field}`, { [OWNER]: '$_id' }] } },
  ]);
}

/** Returns the stages that find the embedded rows with these values of `_id`. */
export function itemsWithIds(layout: Layout, storedIds: readonly unknown[]): Fields[] {
  const ids = { $in: storedIds.flatMap((id) => layout.formsOf(id)) };
  return [
    { $match: { [[...layout.lists, '_id'].join('.')]: ids } },
    ...unwinding(layout),
    { $match: { _id: ids } },
  ];
}

/** The scope's condition, and the layout in which it is to be read. */
export interface BoundScope {
  readonly layout: Layout;
  readonly condition: Condition;
}

export abstract class Sources {
  #names = 0;
  /** The rows around the aggregate that is being written, the nearest last. */
  readonly outerRows: RowAt[] = [];

  constructor(
    readonly layouts: Layouts,
    private scope: Scope | undefined,
  ) {}

  abstract condition(node: Condition, row: RowAt): Expr;

  /** Returns a name for a variable or a temporary field. */
  newName(): string {
    return `specwise_${++this.#names}`;
  }

  scopeOn({ name }: Pick<Mapping, 'name'>): BoundScope | undefined {
    const { scope } = this;
    if (scope?.mapping.name !== name) return undefined;
    return {
      layout: this.layouts.of(scope.mapping),
      condition: toCondition(scope.where.expression, scope.mapping),
    };
  }

  /** The scope's own condition must not be limited by itself. */
  unscoped<R>(write: () => R): R {
    const { scope } = this;
    this.scope = undefined;
    try {
      return write();
    } finally {
      this.scope = scope;
    }
  }

  filtered({ list, rowAt }: Rows, test: (row: RowAt) => Expr): Rows {
    const name = this.newName();
    return { list: { $filter: { input: list, as: name, cond: test(rowAt(`$$${name}`)) } }, rowAt };
  }

  mapped({ list, rowAt }: Rows, value: (row: RowAt) => Expr): Expr {
    const name = this.newName();
    return { $map: { input: list, as: name, in: value(rowAt(`$$${name}`)) } };
  }

  /** Returns a value of the row at the end of some references. It is null if one of them leads nowhere. */
  through([link, ...rest]: readonly RelationShape[], row: RowAt, value: (row: RowAt) => Expr): Expr {
    if (!link) return value(row);
    return {
      $ifNull: [
        { $first: this.mapped(this.follow(link, row), (inner) => this.through(rest, inner, value)) },
        null,
      ],
    };
  }

  /** Returns the items of a list column, or of a list in JSON. */
  itemsOf(list: Expr, row: RowAt): Rows {
    return { list: { $ifNull: [list, []] }, rowAt: (path) => ({ ...row, path, isItem: true }) };
  }

  /** Returns a term without its view. A list gives its length. */
  term(term: ColumnTerm, row: RowAt): Expr {
    return this.through(term.via, row, (holder) => {
      if (!('column' in term)) return { $size: [this.follow(term.children, holder).list] };
      const value = valueAt(holder, term.column);
      return term.column.list ? ifPresent(value, (list) => ({ $size: list })) : value;
    });
  }

  /** Returns the rows that a relation has for a row. */
  follow(link: RelationShape, row: RowAt): Rows {
    const { linkTable, isEmbedded } = link as Relation;
    if (linkTable && link.through) {
      const links = this.follow({ kind: 'many', target: linkTable, join: link.through.join }, row);
      const name = this.newName();
      const { list, rowAt } = this.follow(linkTable.toTarget, links.rowAt(`$$${name}`));
      const targets = { $map: { input: links.list, as: name, in: { $first: list } } };
      return { list: { $filter: { input: targets, cond: '$$this' } }, rowAt };
    }
    const rows = isEmbedded ? this.#embedded(link as Relation, row) : this.#lookedUp(link, row);
    const scope = this.scopeOn(link.target);
    if (!scope) return rows;
    return this.unscoped(() =>
      this.filtered(rows, (inner) => this.condition(scope.condition, { ...inner, layout: scope.layout })),
    );
  }

  #embedded({ field, target }: Relation, row: RowAt): Rows {
    const [layout, lists] = [this.layouts.of(target), [...row.lists, field]];
    row.needs.fields.add(lists[0] ?? field);
    const stored = checked(
      `${row.path}.${field}`,
      ['array'],
      [row.layout.mapping.name, field, 'an embedded list'],
    );
    return {
      list: { $ifNull: [stored, []] },
      rowAt: (path) => ({ ...row, layout, lists, path, owner: row }),
    };
  }

  #lookedUp(link: RelationShape, row: RowAt): Rows {
    const [layout, needs] = [this.layouts.of(link.target as Mapping), new Needs()];
    const list = this.lookUp(link, row, () => [
      ...unwinding(layout),
      ...needs.stages,
      { $project: Object.fromEntries([...needs.fields].map((field) => [field, 1])) },
    ]);
    const rows = { list, rowAt: (path: string) => topRow(layout, needs, path) };
    if (this.findsExactly(link, row)) return rows;
    return this.filtered(rows, (inner) => ({
      $and: link.join.map(([near, far]) => ({ $eq: [storedAt(row, near), storedAt(inner, far)] })),
    }));
  }

  /** A lookup matches one field, for all the rows of a document at once. This tells whether that finds just a row's own. */
  findsExactly({ join, target }: RelationShape, row: RowAt): boolean {
    return row.lists.length === 0 && join.length === 1 && !this.layouts.of(target as Mapping).owner;
  }

  /** Adds a lookup, and returns the path of its result. */
  lookUp({ join, target }: RelationShape, row: RowAt, pipeline: () => Fields[]): string {
    const layout = this.layouts.of(target as Mapping);
    const [near, far] = join.at(-1) as (typeof join)[number];
    const [name, localField] = [this.newName(), row.layout.pathFromTop(near, row.lists)];
    row.needs.fields.add(name);
    row.needs.lookups.push(() => ({
      $lookup: {
        from: layout.collection,
        localField,
        foreignField: layout.pathFromTop(far),
        pipeline: pipeline(),
        as: name,
      },
    }));
    return `${row.document}.${name}`;
  }
}
