import { declaredKeyOf, keyNode, type KeyPart } from '../../../entities/key-nodes.js';
import type { Expression, Path } from '../../../rules/expression/expression.js';
import { startsWith } from '../../../rules/expression/paths.js';
import { rewrite } from '../../../rules/expression/rewriting.js';
import { isHiddenField } from '../../mapping/key.js';
import type { Mapping, Relation } from '../../mapping/mapping.js';
import { locate } from '../../mapping/table-shape.js';

/**
 * Gives a key on a value object one field for each of its columns, and a key on a reference the fields of the target's key.
 * So every entity has the same key, locks and index, whichever of those fields it happens to have.
 */
export function withMappedParts(rule: Expression, mapping: Mapping): Expression {
  const isColumn = (path: Path): boolean => mapping.columns.has(path.join('.'));
  return rewrite(rule, (node, base) => {
    if (node.kind !== 'unique' || base.length > 0) return undefined;
    if (!('declared' in node) && node.paths.every(isColumn)) return node;
    const declared = declaredKeyOf(node);
    const parts = declared.parts.map((part) => mappedPart(part, mapping));
    return parts.every((part, at) => part === declared.parts[at]) ? node : keyNode({ ...declared, parts });
  });
}

function mappedPart(part: KeyPart, mapping: Mapping): KeyPart {
  const { via, source, rest, column } = locate(mapping, part.path);
  const reference = rest.length === 0 ? (via.at(-1) as Relation | undefined) : undefined;
  const inner = reference
    ? reference.target.key.paths
    : [...source.columns.values()]
        .filter(({ path, field }) => startsWith(path, rest) && !isHiddenField(field))
        .map(({ path }) => path.slice(rest.length));
  if (column || part.term || inner.length === 0) return part;
  const given = new Map(part.leaves.map((leaf) => [leaf.path.join('.'), leaf]));
  const leaves = inner
    .map((own) => [...part.path, ...own])
    .map((path) => given.get(path.join('.')) ?? { path, value: null });
  // A field that has a value but no column is kept, so that it is refused by name.
  const unmapped = reference
    ? []
    : part.leaves.filter((leaf) => leaf.value !== null && !leaves.includes(leaf));
  return {
    path: part.path,
    leaves: [...leaves, ...unmapped].sort((a, b) => (String(a.path) < String(b.path) ? -1 : 1)),
  };
}
