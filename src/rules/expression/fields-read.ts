import type { Expression, Path } from './expression.js';
import { partsOf } from './nodes.js';
import { computedNode, visitTerms } from './terms.js';

/** The dotted names of the fields that a rule reads, once each. A list counts as one field. */
export function fieldsOf(expression: Expression, base: Path = []): string[] {
  const fields = new Set<string>();
  const visit = (node: Expression, parent: Path): void => {
    const add = (path: Path): unknown => fields.add([...parent, ...path].join('.'));
    if (node.kind === 'matches') visit(node.rule, [...parent, ...node.path]);
    else if (node.kind === 'unique' && node.terms) visit(computedNode(node.terms), parent);
    else if (node.kind === 'unique') node.paths.forEach(add);
    else if (node.kind === 'predicate') add([]);
    else if (node.kind === 'computed')
      visitTerms(node, parent, (part, levels, { length }) => {
        if (levels !== length - 1) return;
        if ('kind' in part) visit(part, parent);
        else add(part);
      });
    else if ('path' in node) add(node.path);
    else for (const part of partsOf(node)) visit(part, parent);
    if (node.kind === 'compareFields') add(node.other.path);
  };
  visit(expression, base);
  fields.delete('');
  return [...fields];
}

/** Lists every path that a rule reads. A field of a list's items follows the list's path, as in ['lines', 'price']. */
export function pathsOf(node: Expression, base: Path = []): Path[] {
  if (node.kind === 'computed') {
    const paths: Path[] = [];
    visitTerms(node, base, (part, levels, places) => {
      const own = places.at(-1 - levels) ?? [];
      paths.push(...('kind' in part ? pathsOf(part, own) : [[...own, ...part]]));
    });
    return paths;
  }
  if (!('path' in node)) return partsOf(node).flatMap((part) => pathsOf(part, base));
  const path = [...base, ...node.path];
  if ('rule' in node) return [path, ...pathsOf(node.rule, path)];
  return node.kind === 'compareFields' ? [path, [...base, ...node.other.path]] : [path];
}
