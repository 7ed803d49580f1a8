import { declaredKeyOf, keyNode, keyPartAt, keyPartOf } from '../../../entities/key-nodes.js';
import { interpret } from '../../../rules/evaluation/interpret.js';
import type { Expression } from '../../../rules/expression/expression.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { toPath } from '../../../rules/expression/paths.js';
import { rewrite } from '../../../rules/expression/rewriting.js';
import type { Table } from '../../table.js';
import { type Draft, ignoringErrorsIf } from '../drafts/draft.js';
import { violationsAsQueried } from '../drafts/invariants.js';
import { withMappedParts } from '../drafts/key-parts.js';
import { uniqueRules } from '../drafts/unique-rules.js';
import { overlay, type SavedAlong, type Viewed, viewsOf } from './stored-views.js';

/** The owners of some children, by the foreign key that those have. A new owner is not stored yet. */
export interface Owners {
  readonly table: Table;
  readonly byKey: ReadonlyMap<unknown, Draft>;
}

/** Judges the rules that drafts have left pending, on what is or will be stored. Each record must be the planned one. */
export async function withPendingJudged(
  table: Table,
  drafts: readonly Draft[],
  owners?: Owners,
): Promise<Draft[]> {
  const { mapping, unscoped } = table;
  const viewed = ({ entity, unmapped, record }: Draft): Viewed => ({ entity, held: unmapped, record });
  const waiting = drafts.filter(({ pending }) => pending);
  const paths = new Map(
    waiting.flatMap(({ pending }) => pending?.paths ?? []).map((path) => [String(path), path]),
  );
  const groups = [
    { table, byKey: new Map(drafts.map((draft) => [draft.key, draft])) },
    ...(owners ? [owners] : []),
  ];
  const savedAlong: SavedAlong = (other, key) => {
    const same = groups.filter((group) => key !== null && group.table.mapping.name === other.mapping.name);
    const draft = same.map(({ byKey }) => byKey.get(key)).find(Boolean);
    if (draft?.key !== null) return draft && viewed(draft);
    // A new owner shows the placeholder that its children have for its key, so that their keys can be compared.
    const entity = Object.entries(other.mapping.key.fieldsOf(key)).reduce<Fields>(
      (view, [field, value]) => overlay(view, toPath(field), value),
      draft.entity,
    );
    return { ...viewed(draft), entity };
  };
  const views = await viewsOf(unscoped, waiting.map(viewed), [...paths.values()], savedAlong);
  views.reverse();
  return drafts.map((draft) => {
    const view = draft.pending && views.pop();
    if (!draft.pending || !view) return draft;
    const { invariants, uniqueness } = draft.pending;
    const violations = [
      ...draft.violations,
      ...ignoringErrorsIf(draft.violations.length > 0, () =>
        invariants.flatMap((rule) => violationsAsQueried(rule, view, mapping)),
      ),
    ];
    const branches = uniqueness.map((branch) => ({
      ...branch,
      rule: withMappedParts(withValuesOf(view, branch.rule), mapping),
    }));
    const added = uniqueRules(branches, draft.entity, mapping);
    return { ...draft, violations, rules: added.length > 0 ? [...draft.rules, ...added] : draft.rules };
  });
}

/** Gives each key in a rule the values that a view has. */
function withValuesOf(view: Fields, rule: Expression): Expression {
  return rewrite(rule, (node, base) => {
    if (node.kind !== 'unique' || base.length > 0) return undefined;
    const declared = declaredKeyOf(node);
    const parts = declared.parts.map(({ path, leaves, term }) =>
      term
        ? keyPartOf(view, term)
        : { path, leaves: leaves.flatMap((leaf) => keyPartAt(view, leaf.path).leaves) },
    );
    return keyNode({ ...declared, parts, isInScope: !declared.among || interpret(declared.among)(view) });
  });
}
