import type { Scalar } from '../../expression/expression.js';
import type { Fields } from '../../expression/objects.js';
import { scalarKey } from '../../expression/scalars.js';
import { BIGINT_RANGE } from '../../mapping/column-values.js';
import type { Mapping, Relation } from '../../mapping/mapping.js';
import { withFields } from '../../mapping/records.js';
import { isHidden } from '../../mapping/source.js';
import type { Table } from '../../querying/table.js';
import { type Draft, toDraft } from './draft.js';
import { mayHaveRules, revise } from './revision.js';

/** The draft of a root, whose children all have their owner's key. */
export function draftOf(table: Table, entity: Fields): Draft {
  return withAdopted(table, toDraft(table, entity));
}

function withAdopted(table: Table, owner: Draft): Draft {
  if (owner.children.size === 0) return owner;
  const key = owner.key ?? placeholderKey(table.mapping);
  const children = new Map<Relation, Draft[]>();
  for (const [relation, childTable] of table.owned) {
    const adopt = (child: Draft): Draft =>
      withOwner(childTable, child, relation.link, key, owner.key === null);
    const drafts = owner.children.get(relation)?.map((child) => withAdopted(childTable, adopt(child)));
    if (drafts) children.set(relation, drafts);
  }
  return { ...owner, children };
}

/** A mapped foreign key may be part of the child's own rules. */
function withOwner(table: Table, child: Draft, link: string, key: Scalar, isPlaceholder: boolean): Draft {
  const record = withFields(table.mapping, child.record, { [link]: key });
  const omitted = child.omitted.filter((field) => field !== link);
  const references = child.references.filter(({ relation }) => relation.link !== link);
  const draft = { ...child, record, omitted, references };
  if (child.record[link] === key || isHidden(link) || !mayHaveRules(table, child)) return draft;
  const revised = revise(
    table,
    { ...draft, record: child.record },
    { record, differing: new Set([link]), relations: {} },
  );
  if (!isPlaceholder) return revised;
  // Nobody else can claim a value that holds a placeholder. The real key is locked and judged once the owner has it.
  const isReal = (name: string): boolean => !name.includes(scalarKey(key));
  const rules = revised.rules.map((rule) => ({ ...rule, locks: rule.locks?.filter(isReal) }));
  return { ...draft, entity: revised.entity, rules };
}

let placeholders = 0;

/** Stands in for the key that a new owner will get, so that keys of its children can include it. */
function placeholderKey({ columns, key }: Mapping): Scalar {
  const serial = String(++placeholders % 1e12).padStart(12, '0');
  const type = columns.get(key)?.type;
  if (type === 'text' || type === 'uuid') return `00000000-0000-0000-0000-${serial}`;
  return type === 'bigint' ? BIGINT_RANGE[0] + BigInt(serial) : Number.MIN_SAFE_INTEGER + Number(serial);
}
