import { bytesTestedBy } from '../../entities/bytes.js';
import { computedPart, declaredKeyOf, keyNode, type KeyPart } from '../../entities/key-nodes.js';
import { interpret } from '../../rules/evaluation/interpret.js';
import { UntranslatableError } from '../../rules/expression/errors.js';
import type { Expression, Node, Path, Term } from '../../rules/expression/expression.js';
import { absence, isCode, junction, messageOf, negation, NEVER } from '../../rules/expression/nodes.js';
import { readPath, startsWith } from '../../rules/expression/paths.js';
import { printCode, printPath } from '../../rules/expression/print.js';
import { withProperties } from '../../rules/expression/rewriting.js';
import { aboutOuter, computedNode, fieldTerm, wholePath } from '../../rules/expression/terms.js';
import type { FieldNames } from './field-names.js';

/** A field that a rule reads, by its path in the domain class and in the row. Both may lead through lists. */
export interface FieldPair {
  readonly domain: Path;
  readonly row: Path;
}

/** Where a node stands: the path of its object in the domain class, and the row's path of the list that it is inside. */
interface Place {
  readonly base: Path;
  readonly list: Path;
  /** Inside an aggregate, this is the place of the rule around it. */
  readonly outer?: Place | undefined;
}

function outerPlace(place: Place, levels: number): Place {
  return levels > 0 && place.outer ? outerPlace(place.outer, levels - 1) : place;
}

/** Restates the rules of a domain class for its row, and notes each field that they read. */
export class Translation {
  readonly pairs = new Map<string, FieldPair>();

  /** `entity` is the object that the rules' own messages are about. With none, those are dropped. */
  constructor(
    private readonly names: FieldNames,
    private readonly entity?: object,
  ) {}

  /** `base` is the path of the child that a rule is about, if it is not about the root. */
  rule(node: Expression, base: Path = []): Expression {
    return this.#rule(node, { base, list: base.length > 0 ? this.names.toRow(base) : [] }, base.length);
  }

  field(path: Path, { base, list }: Place = { base: [], list: [] }): Path {
    const { names } = this;
    const domain = [...base, ...path];
    const row = names.toRow(domain);
    if (!names.isInRow(row) || !startsWith(row, list))
      throw new UntranslatableError(
        `The rule reads ${printPath(domain)}, but the rows of ${names.mapping.name} have no ${printPath(row)}${startsWith(row, list) ? '' : ` inside ${printPath(list)}`}. ` +
          `Map it in the fields of mapRepository() (the row has: ${names.fieldsNear(row)}).`,
      );
    this.pairs.set(domain.join('.'), { domain, row });
    return Object.freeze(row.slice(list.length));
  }

  term(term: Term, place: Place = { base: [], list: [] }, start = 0): Term {
    if (term.kind === 'constant') return term;
    if (term.kind === 'field')
      return fieldTerm(this.field(term.path, outerPlace(place, term.outer)), term.outer);
    if (term.kind === 'call') return { ...term, args: term.args.map((arg) => this.term(arg, place, start)) };
    let holder = term.list;
    while (holder.kind === 'call' && holder.args[0]) holder = holder.args[0];
    const { base } = outerPlace(place, holder.kind === 'field' ? holder.outer : 0);
    const path = [...base, ...wholePath(term.list, [])];
    const items = { base: path, list: this.names.toRow(path), outer: place };
    const value = term.value && { value: this.term(term.value, items, start) };
    return {
      ...term,
      list: this.term(term.list, place, start),
      where: this.#rule(term.where, items, start),
      ...value,
    };
  }

  #rule(node: Expression, place: Place, start: number): Expression {
    const inner = (rule: Expression): Expression => this.#rule(rule, place, start);
    if (isCode(node) && !bytesTestedBy(node))
      throw new UntranslatableError(
        `${printCode(node, place.base)} runs JavaScript on the domain class, which a store does not hold. Query without it and call filter on the result.`,
      );
    switch (node.kind) {
      case 'and':
      case 'or':
        return junction(node.kind, node.operands.map(inner));
      case 'not':
        return negation(inner(node.operand));
      case 'named': {
        const [message, { entity }] = [messageOf(node), this];
        const copy = { ...node, rule: inner(node.rule) };
        const value = (): string | undefined => message?.(readPath(entity, place.base.slice(start)));
        return Object.freeze(message && entity ? Object.defineProperty(copy, 'message', { value }) : copy);
      }
      case 'unique':
        return this.#key(node, place, inner);
      case 'asNumber':
        return withProperties(node, { condition: inner(node.condition) as typeof node.condition });
      case 'computed':
        return computedNode(
          node.terms.map((term) => this.term(term, place, start)),
          node.condition,
        );
      case 'outer':
        return aboutOuter(this.#rule(node.condition, outerPlace(place, node.levels), start), node.levels);
      case 'absent':
        return this.#absent(node.path, place);
      case 'in':
        return node.view === 'value' && node.values.length === 1 && node.values[0] === null
          ? this.#absent(node.path, place)
          : withProperties(node, { path: this.field(node.path, place) });
      case 'matches': {
        // The fields of an inner object may be anywhere in the row, so its rule is restated for the outer one.
        const rule = this.#rule(node.rule, { ...place, base: [...place.base, ...node.path] }, start);
        return interpret(node.rule)(undefined)
          ? junction('and', [negation(this.#absent(node.path, place)), rule])
          : rule;
      }
      case 'quantifier': {
        const path = this.field(node.path, place);
        const items = { base: [...place.base, ...node.path], list: [...place.list, ...path] };
        return withProperties(node, { path, rule: this.#rule(node.rule, items, start) });
      }
      case 'compareFields': {
        const other = Object.freeze({ ...node.other, path: this.field(node.other.path, place) });
        return withProperties(node, { path: this.field(node.path, place), other });
      }
      default:
        return 'path' in node ? withProperties(node, { path: this.field(node.path, place) }) : node;
    }
  }

  /** An inner object that is spread over the row is absent if all of its fields are. */
  #absent(path: Path, place: Place): Expression {
    return junction(
      'and',
      this.#fieldsOf(path, place).map((own) => absence(this.field(own, place))),
    );
  }

  #fieldsOf(path: Path, { base, list }: Place): Path[] {
    const whole = [...base, ...path];
    const isItem =
      String(this.names.toRow(whole)) === String(list) && (path.length === 0 || whole.length === 0);
    const spread = isItem ? undefined : this.names.spreadFieldsOf(whole);
    if (spread?.length === 0)
      throw new UntranslatableError(
        `The rule asks whether ${printPath(whole)} is present, but no field of the row says so. Test one of its fields, or name each of them in the fields of mapRepository().`,
      );
    return spread?.map((own) => own.slice(base.length)) ?? [path];
  }

  /** A value object has the fields that `fields` names for it, even if this one is absent or lacks some. */
  #key(node: Node<'unique'>, place: Place, inner: (rule: Expression) => Expression): Expression {
    const declared = declaredKeyOf(node);
    const parts = declared.parts.map(({ path, leaves, term }): KeyPart => {
      if (term) return computedPart(this.term(term, place), leaves[0]?.value ?? null);
      const whole = [...place.base, ...path];
      const named = this.names.spreadFieldsOf(whole)?.map((own) => own.slice(place.base.length));
      const given = named
        ? leaves.filter((leaf) => leaf.path.length > path.length || leaf.value !== null)
        : leaves;
      const all = [...(named ?? []).map((own) => ({ path: own, value: null })), ...given];
      if (all.length === 0) return { path, leaves: [] };
      const byField = new Map(
        all
          .map((leaf) => ({ ...leaf, path: this.field(leaf.path, place) }))
          .map((leaf) => [String(leaf.path), leaf]),
      );
      const sorted = [...byField].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, leaf]) => leaf);
      const own = this.names.toRow(whole).slice(place.list.length);
      return { path: named || sorted.length === 1 ? (sorted[0]?.path ?? own) : own, leaves: sorted };
    });
    if (parts.some(({ leaves }) => leaves.length === 0)) {
      if (!declared.nullsEqual) return NEVER;
      for (const { path } of declared.parts) this.#fieldsOf(path, place);
    }
    return keyNode({ ...declared, parts, among: declared.among && inner(declared.among) });
  }
}
