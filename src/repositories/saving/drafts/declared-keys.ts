import type { KeyShape } from '../../../entities/key-nodes.js';
import { UntranslatableError } from '../../../rules/expression/errors.js';
import type { Expression, Node } from '../../../rules/expression/expression.js';
import { fieldsOf } from '../../../rules/expression/fields-read.js';
import type { Mapping } from '../../mapping/mapping.js';
import { requireEntity } from './draft.js';
import { keysOf, toJoinedKey } from './record-keys.js';
import { steadyBranches } from './steady-keys.js';
import { declaredUniqueness, domainRules } from './unique-rules.js';

/**
 * Returns each unique key that an entity declares, for a store that makes indexes. `fields` names it in an error. It throws
 * for a key that no index could have in any database.
 *
 * @example
 * const keysOfUsers = ({ mapping }: Table) => declaredKeys(user, mapping).map(({ shape }) => shape.paths);
 */
export function declaredKeys(sample: unknown, mapping: Mapping): { shape: KeyShape; fields: string }[] {
  const given = requireEntity(sample, 'uniqueIndexes');
  const entity = mapping.records.withClass(given);
  const branches = steadyBranches(() => declaredUniqueness(entity, mapping, domainRules.get(given)));
  return branches
    .flatMap(({ rule }) => keysIn(rule))
    .map((nodes) => {
      const fields = nodes.flatMap((node) => fieldsOf(node)).join(', ');
      const shape = toJoinedKey(nodes, mapping)?.shape;
      if (shape) return { shape, fields };
      throw new UntranslatableError(
        `The key on ${fields} reads another table, and an index sees only its own. ` +
          "Use the reference's key, or fields of the entity itself.",
      );
    });
}

/** Lists the keys of a rule. Keys that are joined with `and`, and with nothing else, come together and share an index. */
function keysIn(rule: Expression): Node<'unique'>[][] {
  if (rule.kind === 'named') return keysIn(rule.rule);
  if (rule.kind === 'or') return rule.operands.flatMap(keysIn);
  const keys = keysOf(rule);
  return keys ? [keys] : [];
}
