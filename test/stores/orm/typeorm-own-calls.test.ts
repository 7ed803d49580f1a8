// A store's save or removal does what TypeORM's own would.
import { everything, unique } from 'specwise';
import { TypeOrmStore } from 'specwise/typeorm';
import {
  AfterLoad,
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import { ids, pagesOf, rule } from '../../support/pages.js';
import { failure, onEveryDatabase } from '../../support/stores.js';
import { counted, optional, sourcesOn } from '../../support/typeorm-sources.js';

@Entity()
class Country {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') name!: string;
}

@Entity()
class Forum {
  @PrimaryGeneratedColumn() id!: number;
  @Column('integer', { default: 0 }) visits!: number;
  @OneToMany(() => Poster, (poster) => poster.forum, { cascade: true }) posters?: Poster[];
}

@Entity()
class Poster {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') handle!: string;
  @Column('integer', { default: 0 }) posts!: number;
  @ManyToOne(() => Forum, (forum) => forum.posters) forum?: Forum;

  uniqueness() {
    return unique<Poster>(this, 'forum.id', 'handle').onlyWhenChanged();
  }
}

class Address {
  @Column('varchar', { nullable: true }) city?: string;
  @ManyToOne(() => Country) country?: Country | null;
}

@Entity()
class Resident {
  @PrimaryGeneratedColumn() id!: number;
  @Column(() => Address) address!: Address;
}

@Entity()
class Traveller {
  @PrimaryGeneratedColumn() id!: number;
  @ManyToOne(() => Country, { lazy: true }) home?: Promise<Country | null>;
}

@Entity()
class Squad {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { nullable: true }) name?: string;
  @OneToMany(() => Player, (player) => player.squad, { lazy: true }) players?: Promise<Player[]>;
}

@Entity()
class Player {
  @PrimaryGeneratedColumn() id!: number;
  @Column('integer') shirt!: number;
  @Column('integer', { nullable: true }) squadId?: number;
  @ManyToOne(() => Squad, (squad) => squad.players) squad?: Squad;
  uniqueness() {
    return unique<Player>(this, 'squadId', 'shirt');
  }
}

@Entity()
class Badge {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') name!: string;
  @AfterLoad() addLabel() {
    Object.defineProperty(this, 'label', {
      enumerable: true,
      configurable: true,
      get: () => `#${this.name}`,
    });
  }
}

const trees = (['closure-table', 'materialized-path'] as const).map((kind) => {
  @Entity(kind.replace('-', '_'))
  @Tree(kind)
  class Branch {
    @PrimaryGeneratedColumn() id!: number;
    @TreeParent() parent?: Branch;
    @TreeChildren() children?: Branch[];
  }
  return [kind, Branch] as const;
});

const deletedAt = { type: Date, nullable: true, deleteDate: true };

/** An owner with a cascading list, a reference and a many-to-many list. */
const family = (name: string, isSoft: boolean) => {
  const soft = isSoft && { deletedAt };
  const [child, tag] = [`${name}_child`, `${name}_tag`];
  return [
    {
      name,
      columns: {
        id: counted,
        note: optional('integer'),
        updatedAt: { type: Date, updateDate: true },
        ...soft,
      },
      relations: {
        children: { type: 'one-to-many', target: child, inverseSide: 'owner', cascade: true },
        favourite: { type: 'many-to-one', target: tag },
        tags: { type: 'many-to-many', target: tag, joinTable: { name: `${name}_links` } },
      },
    },
    {
      name: child,
      columns: { id: counted, note: optional('integer'), ...soft },
      relations: { owner: { type: 'many-to-one', target: name, inverseSide: 'children' } },
    },
    { name: tag, columns: { id: counted, note: optional('integer'), ...soft } },
  ];
};
const ALL = { relations: ['children', 'favourite', 'tags'] };

onEveryDatabase((fixture) => {
  const opened = sourcesOn(fixture);

  test.each([true, false])('a removal cascades to a loaded list, soft: %s', async (isSoft) => {
    const name = isSoft ? 'soft' : 'hard';
    const { of, source } = await opened(family(name, isSoft));
    const [first] = await of(name, ALL).saveAll([
      { children: [{ note: 1 }, { note: 2 }] },
      { children: [{ note: 3 }] },
    ]);
    const outcomeOf = async (remove: Promise<unknown>) => [
      await remove.then(
        () => 'removed',
        () => 'refused',
      ),
      await source.manager.count(`${name}_child`),
    ];
    // TypeORM 0.3 deletes the owner before its list, which the foreign key refuses. The store does as its ORM does.
    const own = await source.manager
      .transaction(async (manager) => {
        const loaded: any = await manager.findOne(name, {
          where: { id: 1 },
          relations: { children: true },
        } as any);
        await (isSoft ? manager.softRemove(name, loaded) : manager.remove(name, loaded));
        throw new Error('removed');
      })
      .catch(({ message }: Error) => message);

    expect(await outcomeOf(of(name).remove(first))).toEqual(
      own === 'removed' ? ['removed', 1] : ['refused', 3],
    );
    expect(await source.manager.count(`${name}_child`, { withDeleted: true })).toBe(
      isSoft || own !== 'removed' ? 3 : 1,
    );
    expect(ids(first.children)).toEqual([1, 2]);
  });

  test('a save keeps its links to soft-deleted rows, which its lists leave out', async () => {
    const { of, source } = await opened(family('linked', true));
    const tags = await of('linked_tag').saveAll([{ note: 1 }, { note: 2 }, { note: 3 }]);
    const { children } = await of('linked', ALL).save({ tags: tags.slice(0, 2), children: [{ note: 1 }] });
    await of('linked_tag').remove(tags[0]);
    await of('linked_child').remove(children[0]);
    const loaded = await of('linked', ALL).findByKey(1);
    await of('linked').save(loaded);
    await of('linked').save({ ...loaded, tags: [tags[2]] });

    for (const name of ['linked_tag', 'linked_child']) await source.manager.restore(name, 1);
    const restored = await of('linked', ALL).findByKey(1);
    expect([ids(restored.tags), ids(restored.children)]).toEqual([[1, 3], [1]]);
  });

  test('an unchanged entity with a null reference and a list is not updated, and a given stamp is written', async () => {
    const { of } = await opened(family('stamped', false));
    const rows = of('stamped', ALL);
    const past = new Date('2020-01-01');
    const saved = await rows.save({ ...(await rows.save({ children: [{ note: 1 }] })), updatedAt: past });
    expect(saved).toMatchObject({ updatedAt: past, favourite: null });
    expect(await rows.save(saved)).toEqual(saved);
    expect((await rows.save({ ...saved, note: 1 })).updatedAt > past).toBe(true);
  });

  test('a lazy reference that is given as a promise is stored, on a new entity and a loaded one', async () => {
    const { of } = await opened([Country, Traveller]);
    const [first, second] = await of(Country).saveAll([{ name: 'a' }, { name: 'b' }]);
    const saved = await of(Traveller).save(Object.assign(new Traveller(), { home: Promise.resolve(first) }));
    expect(await saved.home).toEqual(first);
    saved.home = new Promise((resolve) => setTimeout(resolve, 5, second));
    expect(await (await of(Traveller).save(saved)).home).toEqual(second);
    expect(await (await of(Traveller).save({ id: 1, home: Promise.resolve(null) })).home).toBeNull();
  });

  test('a save leaves alone a lazy list that nobody has read', async () => {
    const { of } = await opened([Squad, Player]);
    const squad = await of(Squad).save({ name: 'a' });
    await of(Squad).save(squad);
    const player = await of(Player).save({ shirt: 1, squadId: squad.id });
    await of(Squad).save(Object.assign(squad, { name: 'b' }));
    expect([Object.keys(squad), await of(Player).findByKey(player.id)]).toEqual([['id', 'name'], player]);
  });

  test('children that a list takes with no cascade are held to their own uniqueness', async () => {
    const { of } = await opened([Squad, Player]);
    const players = await of(Player).saveAll([{ shirt: 7 }, { shirt: 7 }]);
    expect((await failure(of(Squad).save({ players }))).code).toBe('UNIQUENESS');
    await of(Squad).save({ players: players.slice(1) });
    expect(await of(Player).count(rule((player) => player.shirt.eq(7).and(player.squadId.isNull())))).toBe(1);
  });

  test('a unique key through a lazy reference is refused by name', async () => {
    const { of } = await opened([Country, Traveller]);
    const travellers = of(Traveller, { uniqueness: (own: any) => unique(own, 'home.id') });
    await expect(travellers.save({ home: { id: 1 } })).rejects.toThrow(
      'home.id of unique() is behind a promise',
    );
  });

  test('a relation inside an embedded object is saved, loaded, and read by rules', async () => {
    const { of } = await opened([Country, Resident]);
    const [peru, chad] = await of(Country).saveAll([{ name: 'Peru' }, { name: 'Chad' }]);
    const residents = of(Resident, {
      relations: ['address.country'],
      uniqueness: (own: any) => unique(own, 'address.country.id'),
    });
    const saved = await residents.save({ address: { city: 'Lima', country: peru } });
    expect(saved).toEqual({ id: 1, address: { city: 'Lima', country: peru } });
    expect((await failure(residents.save({ address: { country: peru } }))).code).toBe('UNIQUENESS');

    const moved = await residents.save({ ...saved, address: { ...saved.address, country: chad } });
    expect(await residents.find(rule((own) => own.address.country.name.eq('Chad')))).toEqual([moved]);
    await of(Resident).save({ id: 1, address: { city: 'Moundou' } });
    expect(await residents.pick(everything(), ['address.country.name'])).toEqual([
      { address: { country: { name: 'Chad' } } },
    ]);
  });

  test.each(trees)('a new node with a given key is part of its %s tree', async (_, Branch) => {
    const { of, source } = await opened([Branch]);
    const root = await of(Branch).save({ id: 10 });
    await of(Branch).save({ id: 20, parent: root });
    expect(ids(await source.getTreeRepository(Branch).findDescendants(root)).sort()).toEqual([10, 20]);
  });

  test('guard() holds a child that a list takes with no cascade to its rules', async () => {
    const { source, of } = await opened([Squad, Player]);
    const store = new TypeOrmStore(source, { lockTable: 'guard_locks' }).guard();
    for (const statement of store.lockTableStatements()) await source.query(statement);
    const squad = await of(Squad).save({ name: 'a' });
    const [first, twin, other] = await of(Player).saveAll([{ shirt: 1 }, { shirt: 1 }, { shirt: 2 }]);
    const list = (...players: Player[]) => {
      const save = async (manager: any) => {
        const own = manager.create(Squad, { id: squad.id });
        await (own.players = Promise.resolve(players));
        await manager.save(own);
      };
      return fixture.name === 'sqlite'
        ? source.transaction(save)
        : source.transaction('READ COMMITTED', save);
    };
    await list(first, other);
    expect((await failure(list(first, twin, other))).code).toBe('UNIQUENESS');
    expect(ids(await of(Player).find(rule((player) => player.squadId.eq(squad.id))))).toEqual(
      ids([first, other]),
    );
  });

  test('guard() and cascades let an old duplicate be updated under onlyWhenChanged, and refuse a new one', async () => {
    const { source, of } = await opened([Forum, Poster]);
    const store = new TypeOrmStore(source, { lockTable: 'lenient_locks' }).guard();
    for (const statement of store.lockTableStatements()) await source.query(statement);
    const forum = await of(Forum).save({});
    await source.manager.insert(
      Poster,
      ['ann', 'ann', 'bob'].map((handle) => ({ handle, forum })),
    );
    const [, second, third] = await of(Poster).find();
    const own = (poster: object) => {
      const save = (manager: any) => manager.save(Poster, manager.create(Poster, poster));
      return fixture.name === 'sqlite'
        ? source.transaction(save)
        : source.transaction('READ COMMITTED', save);
    };
    const cascade = async (change: any) => {
      const posters = (await of(Poster).find()).map((each: Poster) =>
        each.id === change.id ? Object.assign(each, change) : each,
      );
      return of(Forum).save({ id: forum.id, posters });
    };
    for (const [posts, save] of [own, cascade].entries()) {
      await save({ id: second.id, posts: posts + 1 });
      expect((await of(Poster).findByKey(second.id)).posts).toBe(posts + 1);
      expect((await failure(save({ id: third.id, handle: 'ann' }))).code).toBe('UNIQUENESS');
    }
  });

  test('a null that a transformer loads as a value sorts and pages as that value', async () => {
    const transformer = { to: (value: unknown) => value, from: (value: unknown) => value ?? 5 };
    const { of } = await opened([
      { name: 'rank', columns: { id: counted, n: optional('integer', { transformer }) } },
    ]);
    await of('rank').saveAll([{ n: 9 }, { n: null }, { n: 1 }, { n: 5 }]);
    expect(await pagesOf(of('rank'), 1, { n: 'asc' })).toEqual([[3], [2], [4], [1]]);
    expect(ids(await of('rank').find(rule((rank) => rank.n.gt(rank.id))))).toEqual([1, 2, 4]);
  });

  test('pick gives a column that is not selected by default, if it is named', async () => {
    const columns = { id: counted, secret: optional('varchar', { select: false }) };
    const relations = { parent: { type: 'many-to-one', target: 'vault' } };
    const vaults = (await opened([{ name: 'vault', columns, relations }])).of('vault');
    await vaults.save({ secret: 'b', parent: await vaults.save({ secret: 'a' }) });
    expect(await vaults.pick(everything(), ['secret', 'parent.secret'])).toEqual([
      { secret: 'a', parent: null },
      { secret: 'b', parent: { secret: 'a' } },
    ]);
    expect(await vaults.pick(everything(), ['id'])).toEqual([{ id: 1 }, { id: 2 }]);
  });

  const discussion = (name: string, lazy: boolean) => [
    { name: `${name}_user`, columns: { id: counted, note: optional('integer'), deletedAt } },
    {
      name,
      columns: { id: counted, note: optional('integer') },
      relations: {
        comments: { type: 'one-to-many', target: `${name}_comment`, inverseSide: 'topic', cascade: true },
      },
    },
    {
      name: `${name}_comment`,
      ...(lazy && {
        target: class lazy_comment {
          declare id: number;
        },
      }),
      columns: { id: counted, doc: optional('simple-json'), version: { type: 'integer', version: true } },
      relations: {
        topic: { type: 'many-to-one', target: name, inverseSide: 'comments' },
        author: { type: 'many-to-one', target: `${name}_user`, lazy, joinColumn: { name: 'author' } },
      },
    },
  ];

  test("an unchanged save leaves a cascaded child's null references as they are stored", async () => {
    const { of } = await opened(discussion('plain', false));
    const [topics, users] = [of('plain', { relations: ['comments.author'] }), of('plain_user')];
    const [gone, other] = await users.saveAll([{ note: 1 }, { note: 2 }]);
    await topics.save({ comments: [{ author: gone }, { author: null }, { author: other }] });
    await users.remove(gone);
    const topic = await topics.findByKey(1);
    topic.comments[2].author = null;
    await topics.save(topic);
    expect(await fixture.sql('select author, version from plain_comment order by id')).toEqual([
      { author: 1, version: 1 },
      { author: null, version: 1 },
      { author: null, version: 2 },
    ]);
  });

  test('a lazy reference to a soft-deleted row is kept by a save', async () => {
    const { of } = await opened(discussion('lazy', true));
    const [comments, users] = [of('lazy_comment', { relations: ['author'] }), of('lazy_user')];
    const gone = await users.save({ note: 1 });
    await comments.save({ author: gone });
    await users.remove(gone);
    const comment = await comments.findByKey(1);
    expect(await comment.author).toBeNull();
    await comments.save(comment);
    expect(await fixture.sql('select author from lazy_comment')).toEqual([{ author: 1 }]);
  });

  test("the large numbers in a cascaded child's JSON keep their digits", async () => {
    const topics = (await opened(discussion('digits', false))).of('digits', { relations: ['comments'] });
    await topics.save({ comments: [{ doc: {} }] });
    await fixture.sql(`update digits_comment set doc = '{"n":12345678901234567890,"a":1}'`);
    const topic = await topics.findByKey(1);
    topic.comments[0].doc.a = 2;
    await topics.save(topic);
    expect(await fixture.sql('select doc from digits_comment')).toEqual([
      { doc: '{"n":12345678901234567890,"a":2}' },
    ]);
  });

  test('an entity on which a listener defines a getter is saved', async () => {
    const { of } = await opened([Badge]);
    const badge = await of(Badge).save({ name: 'a' });
    badge.name = 'b';
    expect((await of(Badge).save(badge)).label).toBe('#b');
  });
});
