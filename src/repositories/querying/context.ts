import { UntranslatableError } from '../../rules/expression/errors.js';
import type { Path } from '../../rules/expression/expression.js';
import { startsWith } from '../../rules/expression/paths.js';
import { printPath } from '../../rules/expression/print.js';
import {
  type Column,
  type Condition,
  type Destination,
  itemSource,
  knownFields,
  locate,
  type RelationShape,
  type TableShape,
} from '../mapping/table-shape.js';

/** What a part of a rule is about. */
export interface Context {
  readonly source: TableShape;
  /** Inside `matches`, this is the path of the inner object that the rule is about. */
  readonly base: Path;
  readonly ruleName?: string | undefined;
  /** Inside an aggregate, this is the context of the rule around it. */
  readonly outer?: Context | undefined;
}

export function outerContext(context: Context, levels: number): Context {
  if (levels === 0) return context;
  if (context.outer) return outerContext(context.outer, levels - 1);
  throw new UntranslatableError(
    'The rule reads a field of the callback around it, but is used outside that callback. Use the whole rule.',
  );
}

export function locateIn({ source, base }: Context, path: Path): Destination {
  return locate(source, base.length > 0 ? [...base, ...path] : path);
}

/** Describes the items of the list at a destination, and gives `undefined` if there is no list. */
export function itemsAt({ children, column, source }: Destination): TableShape | undefined {
  return column && (column.list || column.type === 'json') ? itemSource(source, column) : children?.target;
}

/** As `locateIn`, but it throws for a field that is not mapped. */
export function destinationOf(path: Path, context: Context): Destination {
  const destination = locateIn(context, path);
  const { source, rest, column, children } = destination;
  if (column || children || rest.length === 0 || columnsUnder(source, rest).length > 0) return destination;
  if (source.columns.get(rest[0] ?? '')?.isObjectId)
    refuse(
      context,
      path,
      `which is inside an ObjectId. Compare the field with hexadecimal text, as String(id) gives it`,
    );
  const remedy =
    source.remedyForMissing?.(rest[0] ?? '') ??
    `Add it to the columns of ${source.name} (now: ${knownFields(source)})`;
  return refuse(context, path, `which is not mapped. ${remedy}`);
}

export function columnsUnder(source: TableShape, parent: Path): Column[] {
  return [...source.columns.values()].filter(({ path }) => startsWith(path, parent));
}

export function refuse(context: Context, path: Path, problem: string): never {
  const field = printPath([...context.base, ...path]);
  throw new UntranslatableError(
    `${context.ruleName ?? 'The rule'} reads ${field} of ${context.source.name}, ${problem}.`,
  );
}

/** Returns the condition that the references in `via` lead to a row which meets `condition`. */
export function through(via: readonly RelationShape[], condition: Condition): Condition {
  return via.reduceRight<Condition>((where, link) => ({ kind: 'exists', link, where }), condition);
}
