import { inspect } from 'node:util';
import type { KeyShape } from '../../../entities/unique.js';
import { MappingError } from '../../../repositories/mapping/errors.js';
import { type Mapping, reachableFrom, type Relation } from '../../../repositories/mapping/mapping.js';
import type { Column, Join } from '../../../repositories/mapping/source.js';
import { SpecwiseError } from '../../../rules/expression/errors.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../../rules/expression/paths.js';
import { type Autonomy, type Filter, NO_FACTS, type TableFacts } from '../../contract.js';
import type { Statement } from '../dialects/dialect.js';
import type { Result } from '../session/connections.js';
import { classify, driverErrorOf } from '../session/driver-errors.js';
import type { SqlDatabase } from '../session/sql-database.js';
import { SqlTable } from '../sql-table.js';
import { insertStatement, spellingsStatement } from '../statements/rows.js';
import { indexPlan } from '../unique-indexes.js';
import { factsOf, joinsLoosely } from './catalog-columns.js';
import { isTheKey, refusedFields } from './refused-fields.js';

/** Thrown to undo a trial. */
class Undo extends Error {}

/** A mapping's table as it is in the database now: its real columns, and what it does on its own. */
export class LiveTable implements Autonomy {
  #facts = NO_FACTS;
  /** What the facts were made from: the descriptions of this table and of those that it leads to. */
  #sources: readonly unknown[] = [];
  #generation = -1;
  /** See `isFinal`. */
  readonly finals = new WeakSet<object>();

  constructor(
    readonly database: SqlDatabase,
    readonly table: SqlTable,
    private readonly family = new Map<Mapping, LiveTable>(),
  ) {
    family.set(table.mapping, this);
  }

  /** A related table. */
  of(mapping: Mapping): LiveTable {
    const { database, table, family } = this;
    return (
      family.get(mapping) ??
      new LiveTable(database, new SqlTable(mapping, table.dialect, table.names), family)
    );
  }

  get #reachable(): SqlTable[] {
    return reachableFrom(this.table.mapping).map((mapping) => this.of(mapping).table);
  }

  isFinal(written: object): boolean {
    return this.finals.has(written);
  }

  /** Whether statements can be written without awaiting `facts`. */
  get isKnown(): boolean {
    return this.#generation === this.database.catalog.generation;
  }

  facts(): TableFacts | Promise<TableFacts> {
    return this.isKnown ? this.#facts : this.#learn();
  }

  doubtFacts(): void {
    for (const { name } of this.#reachable) this.database.catalog.doubt(name);
  }

  async #learn(): Promise<TableFacts> {
    const { catalog } = this.database;
    const { generation } = catalog;
    const tables = this.#reachable;
    for (const table of tables) {
      const wasKnown = catalog.knows(table.name);
      const refusal = table.learn(await catalog.describe(table.name, this.database));
      if (!refusal) continue;
      if (!wasKnown) throw refusal;
      // The table may have been mended since it was read.
      catalog.doubt(table.name);
      return this.#learn();
    }
    const sources = tables.map(({ stored }) => stored);
    if (sources.some((source, index) => source !== this.#sources[index]))
      this.#facts = factsOf(this.table.mapping);
    this.#sources = sources;
    if (catalog.knows(this.table.name)) this.#generation = generation;
    return this.#facts;
  }

  /** Runs a statement on the table. An error that an altered table could cause makes the next use look again. */
  execute(statement: Statement): Promise<Result> {
    return this.database.execute(statement).catch((error: unknown) => {
      const failure = classify(this.table.dialect, error);
      if (failure === 'misfit' || failure === 'unknownColumn') this.doubtFacts();
      throw error;
    });
  }

  /** As `execute`, for a statement that only reads. If the table turns out to be altered, it is written anew. */
  async read<S extends Statement>(write: () => S | Promise<S>): Promise<{ statement: S; rows: Fields[] }> {
    const facts = this.isKnown ? this.#facts : await this.#learn();
    const statement = await write();
    try {
      return { statement, rows: (await this.execute(statement)).rows };
    } catch (error) {
      if (this.isKnown) throw error;
      if (this.database.transactions.current && this.table.dialect.abortedByGuard)
        throw this.#explained(error);
      if ((await this.#learn()) === facts) throw error;
      return this.read(write);
    }
  }

  #explained(error: unknown): unknown {
    if (!isObject(error) || !this.table.dialect.abortedByGuard?.(driverErrorOf(error))) return error;
    return new MappingError(
      `A column of ${this.table.mapping.name} has been given another type while the program ran. Run the transaction again.`,
      { cause: error },
    );
  }

  spellings(relation: Relation, nearValues: readonly unknown[]): Promise<Map<unknown, unknown>> | undefined {
    const [near, far] = relation.join[0] as Join[number];
    if (!(relation.kind === 'one' ? joinsLoosely(far, near) : joinsLoosely(near, far))) return undefined;
    return this.execute(spellingsStatement(this.table, relation, nearValues)).then(
      ({ rows }) => new Map(rows.map(({ link, target }) => [link, target])),
    );
  }

  async isIndexed(key: KeyShape): Promise<boolean> {
    const { server, run } = this.database;
    return (await server.isIndexed?.(indexPlan(this.table, key), run)) ?? false;
  }

  /** Only the key's index sees a hidden row, so this tries to insert one, and undoes that. */
  async hides(record: Fields): Promise<boolean> {
    const { table, database } = this;
    if (!table.stored?.hasRowSecurity && !table.stored?.isView) return false;
    const { computed, defaulted } = this.#facts;
    const isGiven = ({ field, path }: Column): boolean =>
      !computed.includes(field) && !(defaulted.has(field) && isAbsent(readPath(record, path)));
    const statement = insertStatement(
      table,
      [record],
      table.columns.filter(isGiven),
      '1 as one',
      table.dialect.overridingKey,
    );
    const trial = database.transactions.run(async () => {
      await database.execute(statement);
      if (table.stored?.hasRowSecurity) throw new Undo();
      // A view may stand on a table that cannot roll back.
      const writer = table.writer();
      await database.execute(
        writer.compile(
          `delete from ${table.name.sql} where ${table.where(writer, table.withKeysOf([record]))}`,
        ),
      );
      throw new Undo();
    });
    const error: unknown = await trial.catch((reason: unknown) => reason);
    if (error instanceof SpecwiseError) throw error;
    const failure = classify(table.dialect, error);
    // A foreign key is checked after the index has let the row in.
    if (error instanceof Undo || failure === 'dangling') return false;
    if (failure === 'duplicate') return isTheKey(table, await refusedFields(table, error, database.run));
    // The trial did not reach the index. Row security may well hide the row, while many views take no insert at all.
    return table.stored.hasRowSecurity;
  }

  async snapshot(filter: Filter): Promise<string | undefined> {
    const { table } = this;
    if (!table.stored?.interceptsDeletes) return undefined;
    const writer = table.writer(filter.scope);
    const { rows } = await this.execute(
      writer.compile(`select * from ${table.name.sql} where ${table.where(writer, filter)}`),
    );
    return inspect(rows, { depth: null, maxArrayLength: null, maxStringLength: null });
  }
}
