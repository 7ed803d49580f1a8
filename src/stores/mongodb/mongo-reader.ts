import type { AggregateOptions } from 'mongodb';
import { compareBy, type Query } from '../../index.js';
import {
  BaseTable,
  type Fields,
  type Includes,
  keyOrder,
  type Position,
  recordBuilder,
  type Row,
  type SelectedPage,
  type Selection,
  type Table,
  toCondition,
  type Where,
} from '../index.js';
import { type Layout, OWNER } from './documents/layout.js';
import { documentOf, formatOf, itemsIn, type RowFormat } from './documents/rows.js';
import { decoderOf } from './documents/values.js';
import type { MongoDatabase } from './session/mongo-database.js';
import { orderings, type SortField, sortFieldOf } from './translation/sorting.js';
import { type RowAt, storedAt } from './translation/sources.js';
import { type Match, stagesOf, Translator } from './translation/translator.js';

/** Rules compare text by code point, whatever the collection's collation is. The rest overrides the client's own settings. */
export const READING = {
  collation: { locale: 'simple' },
  batchSize: 1_000_000,
  ...{ raw: false, promoteValues: true, promoteLongs: true, useBigInt64: false },
} satisfies AggregateOptions;

type Project = (translator: Translator, row: RowAt) => Fields;

/** The reads of one table in a `MongoStore`. The server answers each with a pipeline. */
export abstract class MongoReader extends BaseTable {
  constructor(
    table: Table,
    protected readonly database: MongoDatabase,
  ) {
    super(table);
  }

  /** It is found at the first use, by when the application has opened any repository that embeds this table. */
  protected get layout(): Layout {
    return this.database.layouts.of(this.mapping);
  }

  protected get format(): RowFormat {
    return formatOf(this.layout);
  }

  /** Runs before each query, so that a save can send the edits that the query must see. */
  protected abstract beforeRead(): Promise<void> | undefined;

  async select(query: Query): Promise<Row[]> {
    return [...(await this.documents(query)).documents].map(this.format.toRow);
  }

  protected override async selectAfter(query: Query, after: Position | undefined): Promise<SelectedPage> {
    const { documents, fields } = await this.documents(query, after);
    return {
      rows: [...documents].map(this.format.toRow),
      positionAt: (index) => fields.map((field) => ({ value: field.read(documents[index] ?? {}) })),
    };
  }

  override async pick(query: Query, selection: Selection): Promise<Fields[]> {
    const { columns } = selection;
    const project: Project = (translator, row) =>
      Object.fromEntries(
        columns.map(({ via, column }, at) => [
          `c${at}`,
          translator.through(via, row, (holder) => storedAt(holder, column)),
        ]),
      );
    const build = recordBuilder(columns, ({ via, column }, at) => ({
      key: `c${at}`,
      decode: decoderOf(column, (via.at(-1)?.target ?? this.mapping).name),
    }));
    return selection.fromColumns([...(await this.documents(query, undefined, project)).documents].map(build));
  }

  async count(where: Where): Promise<number> {
    const [result] = await this.aggregate([...stagesOf(this.match(where)), { $count: 'total' }]);
    return Number(result?.total ?? 0);
  }

  override async exists(where: Where): Promise<boolean> {
    return (
      (await this.aggregate([...stagesOf(this.match(where)), { $limit: 1 }, { $project: { _id: 1 } }]))
        .length > 0
    );
  }

  /** An embedded list is taken from the document that its owner came in. */
  override async loadRelations(rows: Row[], includes: Includes): Promise<Row[]> {
    const documents = this.layout.embedded.length > 0 ? rows.map((row) => documentOf.get(row)) : [];
    if (documents.length === 0 || !documents.every((document) => document !== undefined))
      return super.loadRelations(rows, includes);
    for (const relation of this.mapping.relations.values()) {
      const inner = includes.get(relation);
      if (!inner) continue;
      const { target, field, isEmbedded } = relation;
      const children = this.table.tableOf(target);
      if (!isEmbedded || children.isScoped) {
        await super.loadRelations(rows, new Map([[relation, inner]]));
        continue;
      }
      const [{ toRow }, byKey] = [formatOf(this.database.layouts.of(target)), compareBy(keyOrder(target))];
      const lists = documents.map((document) =>
        Array.from(itemsIn(document, field, this.mapping.name), (item) =>
          toRow({ ...item, [OWNER]: document._id }),
        ).sort(byKey),
      );
      const entities = children.records.toEntities(await children.store.loadRelations(lists.flat(), inner));
      let next = 0;
      rows.forEach((row, at) => (row[field] = entities.slice(next, (next += lists[at]?.length ?? 0))));
    }
    return rows;
  }

  match({ expression }: Where, translator = new Translator(this.database.layouts, this.table.scope)): Match {
    return translator.match(this.layout, toCondition(expression, this.mapping));
  }

  protected async documents(
    { where, orderBy, limit = Infinity, offset = 0 }: Query,
    after?: Position,
    project?: Project,
  ): Promise<{ documents: Fields[]; fields: SortField[] }> {
    const translator = new Translator(this.database.layouts, this.table.scope);
    const match = this.match(where, translator);
    const fields = orderBy.map((sort) => sortFieldOf(translator, sort, match.row));
    const projection = { ...(project?.(translator, match.row) ?? this.format.projection) };
    for (const { computed } of project ? [] : fields) for (const name in computed) projection[name] = 1;
    const start = stagesOf(match);
    let documents: Fields[] = [];
    for (const ordering of orderings(fields, after, limit < Infinity && offset === 0)) {
      if (documents.length >= limit) break;
      const range = [
        ...(offset > 0 ? [{ $skip: offset }] : []),
        ...(limit < Infinity ? [{ $limit: limit }] : []),
      ];
      const found = await this.aggregate([...start, ...ordering, ...range, { $project: projection }]);
      if (documents.length === 0) documents = found;
      else {
        // A row whose value has changed between the two queries would come twice.
        const seen = new Set(documents.map((document) => this.layout.idIn(document)));
        documents = [
          ...documents,
          ...found.filter((document) => !seen.has(this.layout.idIn(document))),
        ].slice(0, limit);
      }
    }
    return { documents, fields };
  }

  protected async aggregate(pipeline: Fields[]): Promise<Fields[]> {
    await this.beforeRead();
    const collection = this.database.collection(this.layout.collection);
    return this.database.send((options) =>
      collection.aggregate<Fields>(pipeline, { ...READING, ...options }).toArray(),
    );
  }
}
