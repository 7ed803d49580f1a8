import { toViolation, type Violation } from '../../../rules/evaluation/violations.js';
import { isCollection } from '../../../rules/expression/lists.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import type { StandardSchema } from '../../mapping/definition.js';
import type { Table } from '../../table.js';
import { childPlace, type Draft, placed, refusedDraft } from './draft.js';
import { draftOfRoot } from './owner-keys.js';

type Result = Awaited<ReturnType<StandardSchema['~standard']['validate']>>;

export function hasSchema({ aggregate }: Table): boolean {
  return aggregate.some(({ mapping }) => mapping.definition.schema !== undefined);
}

/**
 * Returns a draft whose violations start with the schema's. A save reports only those, and `check` lists the rest too.
 * The entity is read before the first await, so that what an asynchronous schema has passed is what gets saved.
 */
export async function draftWithSchema(table: Table, entity: Fields, listAll: boolean): Promise<Draft> {
  const validation = Promise.all(validate(table, entity, ''));
  const drafting = new Promise<Draft>((resolve) => resolve(draftOfRoot(table, entity)));
  const [drafted] = await Promise.allSettled([drafting, validation]);
  const violations = (await validation).flat();
  if (violations.length === 0) return drafting;
  // Drafting may have failed, since rules often cannot be built from values that the schema refuses.
  if (listAll && drafted.status === 'fulfilled')
    return { ...drafted.value, violations: [...violations, ...drafted.value.violations] };
  return refusedDraft(entity, violations);
}

function validate(table: Table, entity: Fields, place: string): Promise<Violation[]>[] {
  const { schema } = table.mapping.definition;
  const own = async (standard: StandardSchema['~standard']): Promise<Violation[]> => [
    ...placed(issuesIn(await standard.validate(entity)), place),
  ];
  const children = table.owned.flatMap(([{ field }, childTable]) => {
    const list = entity[field];
    return (isCollection(list) ? [...list] : []).flatMap((child, index) =>
      isObject(child) ? validate(childTable, child, childPlace(place, field, index)) : [],
    );
  });
  return schema ? [own(schema['~standard']), ...children] : children;
}

function issuesIn({ issues }: Result): Violation[] {
  // Standard Schema counts any list of issues as a failure, even an empty one.
  const all = issues?.length === 0 ? [{ message: 'the schema gave no reason', path: [] }] : issues;
  return (all ?? []).map(({ message, path = [] }) => {
    const field = path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
    const reason = { field, operator: 'schema', operands: [], negated: false };
    return toViolation({ rule: 'schema', fields: field ? [field] : [], message }, [reason]);
  });
}
