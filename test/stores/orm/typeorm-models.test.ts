import { everything, unique, where } from 'specwise';
import { applySpecification, TypeOrmStore } from 'specwise/typeorm';
import {
  BeforeInsert,
  BeforeUpdate,
  ChildEntity,
  Column,
  DataSource,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  TableInheritance,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { ids, rule } from '../../support/pages.js';
import { failure, onEveryDatabase } from '../../support/stores.js';
import { typeormOptions } from '../../support/typeorm.js';

const optional = (type: any, more = {}) => Column({ type, nullable: true, ...more });

class Address {
  @optional('varchar') city?: string;
}

@Entity()
class Tag {
  @PrimaryGeneratedColumn('uuid') id!: string;
  @optional('varchar') name!: string;
}

@Entity()
class Author {
  @PrimaryGeneratedColumn() id!: number;
  @optional('varchar') email!: string;
  @optional('varchar', { select: false }) secret?: string;
  @optional('integer', {
    transformer: { to: (debt?: number) => debt && -debt, from: (stored: number | null) => stored && -stored },
  })
  debt?: number;
  @Column(() => Address) address!: Address;
  @VersionColumn() version!: number;
  @UpdateDateColumn() updatedAt!: Date;
  @DeleteDateColumn() deletedAt?: Date;
  @OneToMany(() => Book, (book) => book.author, { cascade: true, orphanedRowAction: 'delete' })
  books?: Book[];
  @ManyToMany(() => Tag, { eager: true }) @JoinTable() tags?: Tag[];

  @BeforeInsert() @BeforeUpdate() trim() {
    this.email &&= this.email.trim();
  }

  uniqueness() {
    return unique<Author>(this, 'email').among(where((other) => other.deletedAt.isNull()));
  }
  invariants() {
    return where<Author>((author) => author.address.city.ne('nowhere'));
  }
}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Book {
  @PrimaryGeneratedColumn() id!: number;
  @optional('varchar') isbn!: string;
  @ManyToOne(() => Author, (author) => author.books) author?: Author;

  uniqueness() {
    return unique<Book>(this, 'isbn');
  }
}

@ChildEntity()
class Comic extends Book {
  @optional('integer') panels!: number;
  invariants() {
    return where<Comic>((comic) => comic.panels.gt(0));
  }
}

const made = <T extends object>(type: new () => T, fields: Partial<T>) => Object.assign(new type(), fields);
const author = (email: string, more: Partial<Author> = {}) => made(Author, { email, ...more });

onEveryDatabase((fixture) => {
  let source: DataSource;
  let store: TypeOrmStore;
  beforeAll(async () => {
    source = await new DataSource(typeormOptions(fixture, [Tag, Author, Book, Comic])).initialize();
    store = new TypeOrmStore(source, { lockTable: 'locks' });
    for (const statement of store.lockTableStatements()) await source.query(statement);
  });
  beforeEach(async () => {
    for (const table of ['author_tags_tag', 'book', 'author', 'tag'])
      await fixture.sql(`delete from ${table}`);
  });
  afterAll(() => source.destroy());
  const authors = () => store.repository(Author, { relations: ['books'] });

  test('a save returns an instance, leaves its argument alone, and runs listeners before the second check', async () => {
    const given = author(' a ', {
      address: { city: 'Oslo' },
      debt: 5,
      secret: 's',
      books: [made(Book, { isbn: '1' })],
    });
    const saved = await authors().save(given);
    expect(saved).toBeInstanceOf(Author);
    expect(saved).toMatchObject({
      email: 'a',
      debt: 5,
      version: 1,
      secret: undefined,
      address: { city: 'Oslo' },
      books: [{ isbn: '1' }],
      tags: [],
    });
    expect([given.id, given.email, given.books![0]!.id]).toEqual([undefined, ' a ', undefined]);
    expect((await failure(authors().save({ email: '  a' }))).violations).toMatchObject([
      { fields: ['email'] },
    ]);
    expect((await failure(authors().save({ ...saved, address: { city: 'nowhere' } }))).code).toBe(
      'VALIDATION',
    );
  });

  test('a column that is not selected is kept, the version counts, and a stale copy is refused', async () => {
    const first = await authors().save(author('a', { secret: 's' }));
    const second = await authors().save({ ...first, email: 'b' });
    expect([second.version, (await authors().save(second)).version]).toEqual([2, 3]);
    expect((await failure(authors().save(first))).code).toBe('CONCURRENCY');
    expect(await fixture.sql('select secret from author')).toEqual([{ secret: 's' }]);
  });

  test('a refused cascade leaves nothing behind, and cannot take a child from another owner', async () => {
    const first = await authors().save(author('a', { books: [made(Book, { isbn: '1' })] }));
    for (const books of [
      [made(Book, { isbn: '2' }), made(Book, { isbn: '1' })],
      [made(Book, { isbn: '2' }), made(Book, { isbn: '2' })],
      first.books,
    ])
      expect((await failure(authors().save(author('b', { books })))).code).toBe('UNIQUENESS');
    expect([await authors().find(), await source.manager.count(Book)]).toEqual([[first], 1]);
    const changed = await authors().save({ ...first, books: [{ ...first.books![0]!, isbn: '9' }] });
    expect(changed.books).toMatchObject([{ isbn: '9' }]);
  });

  test('a child moves to another owner in one saveAll, in either order, and by itself', async () => {
    let giver = await authors().save(author('a', { books: [made(Book, { isbn: '1' })] }));
    let taker = await authors().save(author('b'));
    const moved = ids(giver.books!);
    const lists = async () => (await authors().find()).map(({ books }) => ids(books!));

    [giver, taker] = (await authors().saveAll([
      { ...giver, books: [] },
      { ...taker, books: giver.books },
    ])) as [Author, Author];
    expect(await lists()).toEqual([[], moved]);
    await authors().saveAll([
      { ...giver, books: taker.books },
      { ...taker, books: [] },
    ]);
    expect(await lists()).toEqual([moved, []]);
    await store.repository(Book).save({ ...taker.books![0]!, author: taker });
    expect(await lists()).toEqual([[], moved]);
  });

  test('many-to-many links are saved, and an eager relation loads', async () => {
    const tags = await store.repository(Tag).saveAll([{ name: 'x' }, { name: 'y' }]);
    const saved = await authors().save(author('a', { tags }));
    await authors().save({ ...saved, tags: [tags[1]!] });
    expect(
      await store.repository(Author).find(
        where((own) => own.tags.some((tag) => tag.name.eq('y'))),
        { limit: 1 },
      ),
    ).toMatchObject([{ tags: [tags[1]] }]);
  });

  test('a removal is soft, and the row then stays hidden from every call', async () => {
    const saved = await authors().save(author('a'));
    await authors().remove(saved);
    expect([
      await authors().find(),
      await authors().count(),
      await authors().exists(everything()),
      await authors().page(everything(), { size: 1 }),
    ]).toEqual([[], 0, false, { items: [] }]);
    expect((await failure(authors().save({ id: saved.id, email: 'back' }))).code).toBe('ROW_NOT_CHANGED');
    await authors().save(author('a'));
    expect(await source.manager.count(Author, { withDeleted: true })).toBe(2);
  });

  test("a subclass keeps its rules through its base's repository, and is unique across the table", async () => {
    const [books, comics] = [store.repository(Book), store.repository(Comic)];
    const [, comic] = await books.saveAll([made(Book, { isbn: '1' }), made(Comic, { isbn: '2', panels: 3 })]);
    expect([comic instanceof Comic, ids(await comics.find()), await comics.count()]).toEqual([
      true,
      [comic!.id],
      1,
    ]);
    expect((await failure(books.save({ ...comic, panels: 0 } as any))).code).toBe('VALIDATION');
    expect((await failure(comics.save({ isbn: '1', panels: 1 }))).code).toBe('UNIQUENESS');
  });

  test('a transformer that reverses order is refused', async () => {
    const positive = rule((own) => own.debt.gt(0));
    await expect(authors().find(positive)).rejects.toThrow(/on debt .* transformer/);
    expect(() => applySpecification(source.getRepository(Author).createQueryBuilder('a'), positive)).toThrow(
      'transformer',
    );
  });

  test('an unknown entity, and a data source that is not initialized, are named', () => {
    expect(() => store.repository(Address)).toThrow('has no entity Address');
    expect(() => new TypeOrmStore(new DataSource(typeormOptions(fixture, [Tag]))).repository(Tag)).toThrow(
      'Await dataSource.initialize()',
    );
  });

  describe("under guard(), TypeORM's own save", () => {
    beforeAll(() => void store.guard());
    const inTransaction = (work: (manager: any) => Promise<any>) =>
      fixture.name === 'sqlite' ? source.transaction(work) : source.transaction('READ COMMITTED', work);
    // MariaDB's default level is one that the guard refuses.
    const save = (type: any, entity: object) =>
      fixture.family === 'mariadb'
        ? inTransaction((manager) => manager.save(type, entity))
        : source.getRepository(type).save(entity);

    test('is held to the rules, in a partial save and a cascade too', async () => {
      await save(Author, author('a', { books: [made(Book, { isbn: '1' })] }));
      const { id } = await save(Author, author('b'));
      for (const entity of [
        author(' a'),
        { id, email: 'a' },
        author('c', { books: [made(Book, { isbn: '1' })] }),
      ])
        expect((await failure(save(Author, entity))).code).toBe('UNIQUENESS');
      expect((await failure(save(Author, { id, address: { city: 'nowhere' } }))).code).toBe('VALIDATION');
      expect((await authors().find()).map(({ email, books }) => [email, books!.length])).toEqual([
        ['a', 1],
        ['b', 0],
      ]);
      expect((await authors().save(author('d'))).email).toBe('d');
    });

    test('stores one of several that overlap, and loses no other', async () => {
      const emails = ['a', 'a', 'b', 'a', 'c', 'a'];
      const outcomes = await Promise.allSettled(emails.map((email) => save(Author, author(email))));

      expect(outcomes.flatMap((outcome: any) => outcome.reason?.code ?? [])).toEqual(
        Array(3).fill('UNIQUENESS'),
      );
      expect((await authors().find()).map(({ email }) => email).sort()).toEqual(['a', 'b', 'c']);
    });

    test('cannot be committed once its refusal was caught, unless it was nested', async () => {
      await save(Author, author('a'));
      expect((await failure(inTransaction((manager) => failure(manager.save(author('a')))))).code).toBe(
        'TRANSACTION',
      );
      await inTransaction(async (manager) => {
        await failure(manager.transaction((inner: any) => inner.save(author('a'))));
        await manager.save(author('b'));
      });
      expect(await authors().count()).toBe(2);
    });

    // The index stays, so this comes last.
    test('gets the fields when an index refuses first', async () => {
      for (const statement of authors().uniqueIndexes(author('a'))) await fixture.sql(statement);
      await save(Author, author('a'));
      const { id } = await save(Author, author('b'));

      for (const entity of [author('a'), { id, email: 'a' }])
        expect(await failure(save(Author, entity))).toMatchObject({
          code: 'UNIQUENESS',
          violations: [{ fields: ['email'] }],
        });
      expect((await failure(authors().save(author(' a')))).code).toBe('UNIQUENESS');
    });
  });
});
