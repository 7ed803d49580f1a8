import type { Mapping, Relation } from '../../../repositories/mapping/mapping.js';
import type { Column, Condition, Term, Test } from '../../../repositories/mapping/table-shape.js';
import { bindToColumns } from '../../../repositories/querying/condition.js';
import type { Table } from '../../../repositories/table.js';
import { UntranslatableError } from '../../../rules/expression/errors.js';
import type { Expression } from '../../../rules/expression/expression.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { requireSpecification } from '../../../rules/specification/brand.js';
import { asModelColumn, type ModelColumn } from '../columns/model-column.js';
import { testOfValue, withStoredOperands } from '../model-condition.js';
import { modelOf } from '../model.js';
import { dialectAmong } from '../server-dialect.js';
import type { PrismaField, PrismaModel } from './models.js';
import type { Provider } from './providers.js';
import { asStored, refuseFilter, requireExact, valueFilters } from './value-filters.js';

/** A `where`, or a constant. Prisma's own forms of the constants change their meaning when they are nested. */
type Filter = Fields | boolean;

/** Gives what stands for a field of a model in a filter, as `prisma.user.fields.age` does. */
export type FieldReference = (model: string, field: string) => unknown;

/** Returns a rule and the table's scope as Prisma's `where`. It throws `UntranslatableError` if that would not be exact. */
export function prismaWhere(
  { mapping, scope }: Table,
  specification: unknown,
  provider: Provider,
  reference: FieldReference,
): Fields {
  const conditionOf = (rule: Expression, source: Mapping): Condition => {
    const condition = bindToColumns(rule, source);
    // Prisma takes operands as they load. This only refuses what the store's own queries refuse.
    withStoredOperands(condition, dialectAmong(provider.servers));
    return condition;
  };
  const own = conditionOf(requireSpecification(specification, 'condition()').expression, mapping);
  const unscoped = new WhereWriter(provider, reference, () => true);
  const inScope = (table: Mapping): Filter =>
    scope?.mapping.name !== table.name ||
    unscoped.filter(conditionOf(scope.where.expression, scope.mapping), scope.mapping);
  const where = joined('AND', [
    new WhereWriter(provider, reference, inScope).filter(own, mapping),
    inScope(mapping),
  ]);
  return typeof where === 'boolean' ? constant(where, mapping) : where;
}

/** `{}` and `{ OR: [] }` would do at the top of a `where`, but Prisma drops them from inside another. */
function constant(value: boolean, { key }: Mapping): Fields {
  const never = { [key.fields[0] ?? '']: { in: [] } };
  return value ? { NOT: never } : never;
}

function joined(kind: 'AND' | 'OR', filters: readonly Filter[]): Filter {
  const decisive = kind === 'OR';
  const open = filters.filter((filter) => filter !== !decisive);
  if (open.includes(decisive)) return decisive;
  return open.length > 1 ? { [kind]: open } : (open[0] ?? !decisive);
}

function not(filter: Filter): Filter {
  return typeof filter === 'boolean' ? !filter : { NOT: filter };
}

/** Each filter that it writes is true or false, and never SQL's null, so that `NOT` means what `not()` does. */
class WhereWriter {
  constructor(
    private readonly provider: Provider,
    private readonly reference: FieldReference,
    private readonly inScope: (table: Mapping) => Filter,
  ) {}

  filter(node: Condition, table: Mapping): Filter {
    switch (node.kind) {
      case 'and':
      case 'or':
        return joined(
          node.kind === 'and' ? 'AND' : 'OR',
          node.operands.map((operand) => this.filter(operand, table)),
        );
      case 'not':
        return not(this.filter(node.operand, table));
      case 'exists':
        return this.#exists(node.link as Relation, this.filter(node.where, node.link.target as Mapping));
      case 'absent':
        return node.column.list || fieldOf(table, node.column).isRequired
          ? false
          : { [node.column.field]: null };
      case 'someItem':
        return this.#someItem(asModelColumn(node.column), node.where, table);
      case 'test':
        return this.#test(node.term, node.test, table);
      case 'compareFields':
        return this.#compareFields(node, table);
      case 'computed':
      case 'outer':
        throw new UntranslatableError(
          "Prisma's where cannot compute a value, or read JSON as rules do. Pass the rule to the repository, or pick() the keys and use those.",
        );
    }
  }

  #exists({ field, kind, target }: Relation, inner: Filter): Filter {
    const where = joined('AND', [inner, this.inScope(target)]);
    if (where === false) return false;
    if (kind === 'many') return { [field]: { some: where === true ? {} : where } };
    return { [field]: { is: where === true ? constant(true, target) : where } };
  }

  #test(term: Term, test: Test, table: Mapping): Filter {
    if ('children' in term)
      return byEmptiness(term.children as Relation, test, this.#exists(term.children as Relation, true));
    const column = asModelColumn(term.column);
    const { field } = column;
    if (column.list)
      return byEmptiness(column, test, this.#present(column, table, { [field]: { isEmpty: false } }));
    const isEquality = test.kind === 'in' || test.operator === 'eq';
    const kind = isEquality ? 'equality' : 'order';
    if (test.view === 'value') this.#requireExact(column, test.kind === 'search' ? 'search' : kind, table);
    return this.#present(
      column,
      table,
      joined(
        'OR',
        valueFilters(column, test).map((filter) => ({ [field]: filter })),
      ),
    );
  }

  #someItem(column: ModelColumn, node: Condition, table: Mapping): Filter {
    if (node.kind === 'or')
      return joined(
        'OR',
        node.operands.map((operand) => this.#someItem(column, operand, table)),
      );
    const test = node.kind === 'test' && node.test.view === 'value' ? node.test : undefined;
    if (!test || (test.kind !== 'in' && test.operator !== 'eq'))
      return refuseFilter(column, 'it can only ask whether a list has a value');
    this.#requireExact(column, 'equality', table);
    const values = (test.kind === 'in' ? test.values : [test.value]).flatMap((value) =>
      asStored(column, value),
    );
    return this.#present(column, table, values.length > 0 && { [column.field]: { hasSome: values } });
  }

  #compareFields({ left, right, operator }: Condition & { kind: 'compareFields' }, table: Mapping): Filter {
    const [near, far] = [left, right].map((term) => {
      const own = 'column' in term ? asModelColumn(term.column) : (term.children as Relation);
      const isPlain =
        term.view === 'value' || (term.view === 'number' && 'type' in own && own.type === 'decimal');
      if (!('type' in own) || term.via.length > 0 || !isPlain)
        return refuseFilter(own, 'it compares only the plain values of one row');
      this.#requireExact(own, operator === 'eq' ? 'equality' : 'order', table);
      return own;
    }) as [ModelColumn, ModelColumn];
    const [one, other] = [fieldOf(table, near), fieldOf(table, far)];
    // A finer timestamp holds digits that are lost as it loads.
    const isFine = ({ type, nativeType }: PrismaField): boolean => type === 'DateTime' && Boolean(nativeType);
    if (
      one.type !== other.type ||
      isFine(one) ||
      isFine(other) ||
      (one.type === 'Boolean' && operator !== 'eq')
    )
      refuseFilter(near, `it does not compare that with ${far.field} as they load`);
    const operand = this.reference(modelOf<PrismaModel>(table).original.name, far.field);
    const filter = { [near.field]: { [operator === 'eq' ? 'equals' : operator]: operand } };
    const areAbsent = [near, far].map((column) => this.filter({ kind: 'absent', column }, table));
    const arePresent = this.#present(near, table, this.#present(far, table, filter));
    return joined('OR', [arePresent, operator === 'eq' && joined('AND', areAbsent)]);
  }

  #requireExact(column: ModelColumn, test: Provider['exactText'][number], table: Mapping): void {
    requireExact(column, test, this.provider, fieldOf(table, column).nativeType?.[0] ?? '');
  }

  /** Makes a filter false for a null. A list is stored as null when a write leaves it out. */
  #present(column: Column, table: Mapping, filter: Filter): Filter {
    const isRequired = fieldOf(table, column).isRequired && !column.list;
    return joined('AND', [isRequired === true || { NOT: { [column.field]: { equals: null } } }, filter]);
  }
}

/** Prisma cannot count, but it can say any test of a length that only tells an empty list from the others. */
function byEmptiness(list: Pick<Column, 'field'>, test: Test, hasItems: Filter): Filter {
  const passes = (length: number): boolean => testOfValue(test)(Array.from({ length }));
  const operands = test.kind === 'in' ? test.values : [test.value];
  if (operands.some((operand) => Number(operand) > 1) || passes(1) !== passes(2))
    refuseFilter(list, 'it cannot count');
  return joined('OR', [passes(0) && not(hasItems), passes(1) && hasItems]);
}

function fieldOf(table: Mapping, { field }: Column): PrismaField {
  return modelOf<PrismaModel>(table).original.fields.find(({ name }) => name === field) as PrismaField;
}
