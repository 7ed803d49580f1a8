import { ValidationError } from '../../entities/errors.js';
import type { Violation } from '../../rules/evaluation/violations.js';
import type { Fields } from '../../rules/expression/objects.js';
import { toPath } from '../../rules/expression/paths.js';
import { sameExpression } from '../../rules/specification/fingerprint.js';
import { type Internals, requireEntities } from '../methods.js';
import type { CheckOptions, ReadRepository, Repository } from '../repository.js';
import { requireEntity } from '../saving/drafts/draft.js';
import { steadyBranches } from '../saving/drafts/steady-keys.js';
import type { DomainRules } from '../saving/drafts/unique-rules.js';
import type { Mode } from '../saving/planning/plan.js';
import { agreementsOf, type Mapped, prove, requireAgreement } from './domain-reads.js';
import {
  domainPathOf,
  type Member,
  memberOf,
  rulesFor,
  violationsAsStored,
  withRecords,
} from './domain-rules.js';
import { unknownColumns } from './unknown-columns.js';
import { requireListsMapped, requireListsStored } from './unsaved-lists.js';
import { renamed, withRenamedViolations } from './violations.js';

type Writes = Omit<Repository<Fields>, keyof ReadRepository<Fields> | 'removeWhere'> & {
  uniqueIndexes(sample: Fields): string[];
};

/** Builds the methods that take an entity. The store gets its record, and holds that to the entity's rules. */
export function domainWrites(mapped: Mapped, internals: Internals): Writes {
  const { rows, names, mapper, scopePairs } = mapped;
  const { table, domainRules } = internals;

  const withRules = async <R>(
    rules: readonly (readonly [Fields, DomainRules])[],
    run: () => Promise<R>,
  ): Promise<R> => {
    for (const [record, own] of rules) domainRules.set(record, own);
    return run().finally(() => {
      for (const [record] of rules) domainRules.delete(record);
    });
  };

  /** The rules are read before the first await, as the store reads those of its own entities. */
  const onRecords = async <R>(
    given: readonly unknown[],
    method: string,
    run: (records: Fields[], members: Member[], rename: (field: string) => string) => Promise<R>,
  ): Promise<R> => {
    const members = given.map((entity) => memberOf(names, requireEntity(entity, method)));
    const records = await mapper.map('toRecord', given);
    const rules = members.flatMap((root, at) => {
      const own = withRecords(root, records[at] ?? {}).map(
        ([member, record]) => [record, rulesFor(mapped, member, record)] as const,
      );
      // The root reports its children's violations too, since an ORM's cascade would meet them only after the write.
      const violations = own.flatMap(([, each]) => each.violations);
      return own.map(
        ([record, each], index) => [record, { ...each, violations: index === 0 ? violations : [] }] as const,
      );
    });
    const rename = renamerOf(mapped, members);
    await prove(mapped, agreementsOf(mapped, scopePairs));
    const all = new Map<Fields, DomainRules>(rules);
    for (const [record, unknownFields] of method === 'add' ? [] : await unknownColumns(mapped, records))
      all.set(record, { uniqueness: [], invariants: [], violations: [], ...all.get(record), unknownFields });
    return withRules([...all], () => run(records, members, rename)).catch((error: unknown) => {
      throw withRenamedViolations(error, rename);
    });
  };

  /** A default, rounding or a trigger may have changed a value. The entity that loads must then pass its rules too. */
  const checkAsStored = async (
    member: Member,
    record: Fields,
    row: Fields,
    entity: Fields,
  ): Promise<void> => {
    const given = withRecords(member, record);
    requireAgreement(
      agreementsOf(mapped, [...scopePairs, ...given.flatMap(([{ pairs }]) => pairs)]),
      [row],
      [entity],
    );
    if (given.every(([{ invariants, uniqueness }]) => invariants.length + uniqueness.length === 0)) return;
    const checked = given.flatMap(([{ uniqueness }]) => uniqueness);
    for (const [loaded, stored] of withRecords(memberOf(names, entity), row, true)) {
      const own = table.tableOf(loaded.mapping);
      const [, before = {}] =
        loaded.place === ''
          ? [member, record]
          : (given.find(
              ([{ mapping }, other]) => mapping === loaded.mapping && own.keyOf(other) === own.keyOf(stored),
            ) ?? []);
      const violations = violationsAsStored(names, loaded, before, stored);
      if (violations.length > 0) throw new ValidationError(violations);
      const uniqueness = loaded.uniqueness.filter(
        ({ rule }) => !checked.some((other) => sameExpression(other.rule, rule)),
      );
      if (uniqueness.length > 0)
        await withRules([[stored, { uniqueness, invariants: [], violations: [] }]], () =>
          internals.checkWritten(own, [stored]),
        );
    }
  };

  const saveAll = (given: readonly unknown[], method: string, mode: Mode): Promise<Fields[]> =>
    onRecords(given, method, async (records, members) => {
      let entities: Fields[] | Promise<Fields[]> = [];
      await internals.save(records, mode, async (stored) => {
        await requireListsStored(table, records, stored);
        for (const [at, row] of stored.entries())
          requireListsMapped(names, given[at], records[at] ?? {}, row);
        entities = mapper.map('toDomain', stored);
        // A transaction that cannot wait for a timer or for input commits without the mapper, which then ends after it.
        const idle = Array.isArray(entities) ? undefined : table.store.untilIdle?.();
        const loaded = await (idle ? Promise.race([entities, idle]) : entities);
        await idle;
        for (const [at, entity] of loaded?.entries() ?? [])
          await checkAsStored(members[at] as Member, records[at] ?? {}, stored[at] ?? {}, entity);
      });
      return entities;
    });

  return {
    check: (entity: unknown, options?: CheckOptions): Promise<Violation[]> =>
      onRecords([entity], 'check', async ([record = {}], _, rename) =>
        (await rows.check(record, options as CheckOptions)).map((violation) => renamed(violation, rename)),
      ),
    add: async (entity) => (await saveAll([entity], 'add', 'add'))[0] as Fields,
    save: async (entity) => (await saveAll([entity], 'save', 'save'))[0] as Fields,
    saveAll: async (entities) => saveAll(requireEntities(entities), 'saveAll', 'save'),
    async remove(entity) {
      const [record = {}] = await mapper.map('toRecord', [requireEntity(entity, 'remove')]);
      await prove(mapped, agreementsOf(mapped, scopePairs));
      await rows.remove(record);
    },
    uniqueIndexes(sample) {
      const uniqueness = steadyBranches(
        () => memberOf(names, requireEntity(sample, 'uniqueIndexes')).uniqueness,
      );
      const { uniqueIndexes } = rows as { uniqueIndexes?: (record: Fields) => string[] };
      const mapping = mapper.map('toRecord', [sample]);
      // An index needs no values, so a record that is not ready yet is not waited for.
      const [record = {}] = Array.isArray(mapping) ? mapping : (void Promise.allSettled([mapping]), []);
      domainRules.set(record, { uniqueness, invariants: [], violations: [] });
      try {
        return uniqueIndexes?.call(rows, record) ?? [];
      } finally {
        domainRules.delete(record);
      }
    },
  };
}

/** Returns what gives a row's field its name in the domain class. A name may have a child's place in it, as `lines.2.price`. */
function renamerOf({ names, scopePairs }: Mapped, members: readonly Member[]): (field: string) => string {
  const known = [...scopePairs, ...members.flatMap(({ pairs }) => pairs)];
  const pathFor = (row: readonly string[]): readonly string[] =>
    known.find((pair) => String(pair.row) === String(row))?.domain ??
    members.map(({ entity }) => domainPathOf(names, entity, [], row)).find(Boolean) ??
    names.entries.find(({ to }) => String(to) === String(row))?.written ??
    row;
  return (field) => {
    const result: string[] = [];
    let [row, done]: [string[], number] = [[], 0];
    const catchUp = (): void => {
      const path = row.length > 0 ? pathFor(row) : [];
      result.push(...path.slice(done));
      done = path.length;
    };
    for (const step of field ? toPath(field) : [])
      if (!/^\d+$/.test(step)) row = [...row, step];
      else {
        catchUp();
        result.push(step);
      }
    catchUp();
    return result.join('.');
  };
}
