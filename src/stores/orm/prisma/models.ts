export interface PrismaField {
  readonly name: string;
  readonly kind: string;
  readonly type: string;
  readonly dbName?: string | null;
  readonly nativeType?: readonly [string, ...unknown[]] | null;
  readonly isList?: boolean;
  readonly isId?: boolean;
  readonly isRequired?: boolean;
  readonly isUnique?: boolean;
  readonly isUpdatedAt?: boolean;
  /** A literal, a list of them, or a call such as `{ name: 'now', args: [] }`. */
  readonly default?: unknown;
  readonly relationName?: string;
  readonly relationOnDelete?: string;
  readonly relationOnUpdate?: string;
  readonly relationFromFields?: readonly string[];
  readonly relationToFields?: readonly string[];
}

export interface PrismaModel {
  readonly name: string;
  readonly dbName?: string | null;
  readonly schema?: string | null;
  readonly primaryKey?: { readonly name?: string | null; readonly fields: readonly string[] } | null;
  readonly uniqueIndexes?: readonly { readonly name?: string | null; readonly fields: readonly string[] }[];
  readonly fields: readonly PrismaField[];
}

/** What the `specwise-prisma` generator exports. Prisma's client keeps no keys or foreign keys at run time. */
export interface PrismaModels<Client = unknown> {
  readonly format: 1;
  readonly provider: string;
  readonly models: readonly PrismaModel[];
  readonly enums: readonly {
    readonly name: string;
    readonly dbName?: string | null;
    readonly values: readonly { readonly name: string; readonly dbName?: string | null }[];
  }[];
  /** Prisma's `DbNull`. */
  readonly sqlNull: unknown;
  /** Prisma's `JsonNull`. The generator of release 0.2.0 wrote neither this nor the unique fields. */
  readonly jsonNull?: unknown;
  /** Prisma's `Decimal`. The generator of release 0.2.0 wrote neither this nor the defaults, which `inMemory` needs. */
  readonly Decimal?: unknown;
  /** It is never set. It gives `inMemory` the types of the client that was generated beside these models. */
  readonly client?: Client;
}
