import type { Scalar } from '../../../rules/expression/expression.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { scalarKey } from '../../../rules/expression/scalars.js';
import { withFields } from '../../mapping/copy.js';
import type { Id, Key } from '../../mapping/key.js';
import type { Relation } from '../../mapping/mapping.js';
import { isHidden } from '../../mapping/source.js';
import type { Table } from '../../table.js';
import { type Draft, toDraft } from './draft.js';
import { absentKeyParts, placeholderFor } from './keys.js';
import { mayHaveRules, revise } from './revision.js';

/** The draft of a root, whose children all have their owner's key. */
export function draftOf(table: Table, entity: Fields): Draft {
  return withAdopted(table, toDraft(table, entity));
}

function withAdopted(table: Table, owner: Draft): Draft {
  if (owner.children.size === 0) return owner;
  const { key: own, columns } = table.mapping;
  const made = new Map(
    absentKeyParts(table.mapping, owner.record).map((field) => [field, placeholderFor(columns.get(field))]),
  );
  const key =
    owner.key ??
    own.idOf(own.fields.map((field) => made.get(field) ?? table.records.valueIn(owner.record, field)));
  const children = new Map<Relation, Draft[]>();
  for (const [relation, childTable] of table.owned) {
    const adopt = (child: Draft): Draft =>
      withOwner(childTable, child, relation.link, key, [...made.values()]);
    const drafts = owner.children.get(relation)?.map((child) => withAdopted(childTable, adopt(child)));
    if (drafts) children.set(relation, drafts);
  }
  return { ...owner, children };
}

/** A mapped foreign key may be part of the child's own rules. */
function withOwner(
  table: Table,
  child: Draft,
  link: Key,
  key: Id | null,
  placeholders: readonly Scalar[],
): Draft {
  const record = withFields(table.mapping, child.record, link.fieldsOf(key));
  const omitted = child.omitted.filter((field) => !link.has(field));
  const references = child.references.filter(({ relation }) => String(relation.link) !== String(link));
  const draft = { ...child, record, omitted, references, key: table.keyOf(record) };
  if (link.of(child.record) === key || link.fields.every(isHidden) || !mayHaveRules(table, child))
    return draft;
  const revised = revise(
    table,
    { ...draft, record: child.record },
    { record, differing: new Set(link.fields), relations: {} },
  );
  if (placeholders.length === 0) return revised;
  // Nobody else can claim a value that holds a placeholder. The real key is locked and judged once the owner has it.
  const isReal = (name: string): boolean => !placeholders.some((made) => name.includes(scalarKey(made)));
  const rules = revised.rules.map((rule) => ({ ...rule, locks: rule.locks?.filter(isReal) }));
  return { ...draft, entity: revised.entity, rules };
}
