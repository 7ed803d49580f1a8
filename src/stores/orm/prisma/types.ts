import type { IdOf } from '../../../repositories/mapping/definition.js';
import type { WithStubs } from '../../../repositories/store-repository.js';
import type { Specification } from '../../../rules/specification/specification.js';
import type { RowRepository, WithNewChildren } from '../row-types.js';

// The types of a model's repository, read from those of the generated client.

type PayloadOf<Model> = Model extends { readonly [key: symbol]: { types: { payload: infer Payload } } }
  ? Payload
  : never;

type RowOf<Payload> = Payload extends readonly (infer Item)[]
  ? RowOf<Item>[]
  : Payload extends { scalars: infer Scalars; objects: infer Objects }
    ? Scalars & { [Field in keyof Objects]?: RowOf<Objects[Field]> }
    : Payload;

export type ModelName<Client> = {
  [Name in keyof Client & string]: Client[Name] extends { findMany: unknown } ? Name : never;
}[keyof Client & string];

/** A model's row, with its relations. */
export type PrismaRow<Client, Name extends keyof Client> = RowOf<PayloadOf<Client[Name]>>;

type ArgumentOf<Model, Operation extends string, Name extends string> = Model extends {
  readonly [key: symbol]: { types: { operations: Record<Operation, { args: infer Args }> } };
}
  ? NonNullable<Args[Name & keyof Args]>
  : never;

/** The objects of the model's compound keys, such as `{ id, projectId }`. */
type CompoundKeys<Row, Unique> = NonNullable<Unique[Exclude<keyof Unique, keyof Row | 'AND' | 'OR' | 'NOT'>]>;

/** A field named `id` is the key, unless it is only a part of a compound one. */
type KeyOf<Row, Unique> = 'id' extends keyof Row
  ? Pick<Row, 'id'> extends Unique
    ? IdOf<Row>
    : [Extract<CompoundKeys<Row, Unique>, { id: unknown }>] extends [never]
      ? IdOf<Row>
      : Extract<CompoundKeys<Row, Unique>, { id: unknown }>
  : IdOf<Row>;

/** The fields by which a save may find its row. */
type KeyFields<Row, Unique> =
  Pick<Row, 'id' & keyof Row> extends Unique
    ? Pick<Row, 'id' & keyof Row>
    : | CompoundKeys<Row, Unique>
      | { [Field in keyof Row]-?: Pick<Row, Field> extends Unique ? Pick<Row, Field> : never }[keyof Row];

/** The columns that `create` needs. A foreign key is not among them, since its reference can stand in for it. */
type RequiredFields<Row, Data> = {
  [Field in keyof Row]-?: [Data] extends [Record<Field, unknown>] ? Field : never;
}[keyof Row];

/** A row that is new has the fields that `create` needs, and a change has the key. */
type Saved<Row, Model> = WithStubs<Partial<Row>> &
  (
    | Record<RequiredFields<Row, ArgumentOf<Model, 'create', 'data'>>, unknown>
    | KeyFields<Row, ArgumentOf<Model, 'findUnique', 'where'>>
  );

/** The repository of a Prisma model, whose rows come with these relations. */
export type PrismaRepository<
  Client,
  Name extends keyof Client,
  Relations extends string = never,
  Owned extends string = never,
> = RowRepository<
  PrismaRow<Client, Name>,
  Relations,
  KeyOf<PrismaRow<Client, Name>, ArgumentOf<Client[Name], 'findUnique', 'where'>>,
  | Saved<PrismaRow<Client, Name>, Client[Name]>
  | WithNewChildren<Saved<PrismaRow<Client, Name>, Client[Name]>, PrismaRow<Client, Name>, Owned>,
  {
    /**
     * The rule as a `where` for your own `groupBy`, `updateMany` and the rest. It throws `UntranslatableError` where Prisma
     * cannot say the rule exactly.
     */
    condition(
      specification: Specification<PrismaRow<Client, Name>>,
    ): ArgumentOf<Client[Name], 'findMany', 'where'>;
  }
>;
