// A program as a user of 0.1.0 would write it. It must keep compiling and running, so never change it.
import {
  type Adapter,
  compareBy,
  createRepository,
  type FindOptions,
  type OrderOptions,
  type Page,
  type PageOptions,
  type Query,
  type ReadRepository,
  type Repository,
  type RepositoryDefinition,
  Specification,
  type TransactionOptions,
  unique,
  UniquenessError,
  type UnitOfWork,
  type Violation,
  where,
} from 'specwise';

interface User {
  id?: number;
  name: string;
}

type Row = Record<string, unknown>;

class NamedBefore extends Specification<User> {
  constructor(readonly limit: string) {
    super();
  }

  protected rule(): Specification<User> {
    return where((user) => user.name.lt(this.limit));
  }

  protected override message(user: User): string {
    return `${user.name} is too late`;
  }
}

class ListAdapter implements Adapter {
  private rows: Row[] = [];

  select({ where: rule, orderBy, limit = Infinity, offset = 0 }: Query): Promise<Row[]> {
    const found = rule.filter(this.rows).sort(compareBy(orderBy));
    return Promise.resolve(found.slice(offset, offset + limit).map((row) => ({ ...row })));
  }

  count(rule: Specification<Row>): Promise<number> {
    return Promise.resolve(rule.filter(this.rows).length);
  }

  insert(record: Row): Promise<Row> {
    const row = { ...record, id: record.id ?? this.rows.length + 1 };
    this.rows.push(row);
    return Promise.resolve({ ...row });
  }

  update(record: Row, rule: Specification<Row>): Promise<Row | undefined> {
    const at = this.rows.findIndex((row) => rule.isSatisfiedBy(row));
    if (at >= 0) this.rows[at] = record;
    return Promise.resolve(at < 0 ? undefined : { ...record });
  }

  delete(rule: Specification<Row>): Promise<number> {
    const before = this.rows.length;
    this.rows = rule.not().filter(this.rows);
    return Promise.resolve(before - this.rows.length);
  }

  transaction<R>(work: () => Promise<R>): Promise<R> {
    return work();
  }

  lock(names: readonly string[] | 'table'): Promise<void> {
    return names.length > 0 ? Promise.resolve() : Promise.reject(new Error('Nothing to lock.'));
  }
}

class Reader implements ReadRepository<User> {
  constructor(protected readonly inner: Repository<User>) {}

  find(rule?: Specification<User>, options?: FindOptions<User>): Promise<User[]> {
    return this.inner.find(rule, options);
  }

  findFirst(rule: Specification<User>, options?: OrderOptions<User>): Promise<User | undefined> {
    return this.inner.findFirst(rule, options);
  }

  findOne(rule: Specification<User>): Promise<User | undefined> {
    return this.inner.findOne(rule);
  }

  findOneOr(rule: Specification<User>, nullObject: User): Promise<User> {
    return this.inner.findOneOr(rule, nullObject);
  }

  getOne(rule: Specification<User>): Promise<User> {
    return this.inner.getOne(rule);
  }

  findByKey(key: number): Promise<User | undefined> {
    return this.inner.findByKey(key);
  }

  exists(rule: Specification<User>): Promise<boolean> {
    return this.inner.exists(rule);
  }

  count(rule?: Specification<User>): Promise<number> {
    return this.inner.count(rule);
  }

  page(rule: Specification<User>, options: PageOptions<User>): Promise<Page<User>> {
    return this.inner.page(rule, options);
  }

  stream(rule: Specification<User>, options?: OrderOptions<User>): AsyncIterable<User> {
    return this.inner.stream(rule, options);
  }
}

class Writer extends Reader implements Repository<User> {
  async check(user: User): Promise<Violation[]> {
    const own: Violation = { rule: 'Named', fields: ['name'], message: 'name must not be empty' };
    return user.name === '' ? [own] : this.inner.check(user);
  }

  add(user: User): Promise<User> {
    return this.inner.add(user);
  }

  save(user: User): Promise<User> {
    return this.inner.save(user);
  }

  saveAll(users: Iterable<User>): Promise<User[]> {
    return this.inner.saveAll(users);
  }

  remove(user: User): Promise<void> {
    return this.inner.remove(user);
  }

  removeWhere(rule: Specification<User>): Promise<number> {
    return this.inner.removeWhere(rule);
  }
}

class Counted implements UnitOfWork {
  calls = 0;

  transaction<R>(work: () => Promise<R>, options?: TransactionOptions): Promise<R> {
    this.calls += 1 + (options?.retries ?? 0);
    return work();
  }
}

const USERS: RepositoryDefinition<User> = {
  name: 'users',
  key: 'id',
  uniqueness: (user) => unique(user, 'name').ignoringCase(),
};

export async function runProgram(): Promise<{ names: string[]; refused: unknown; calls: number }> {
  const users: Repository<User> = new Writer(createRepository(new ListAdapter(), USERS));
  const unit = new Counted();
  const [ann] = await unit.transaction(() => users.saveAll([{ name: 'An' }, { name: 'Bo' }, { name: 'Cy' }]));
  await unit.transaction(() => users.save({ ...ann, name: 'Ann' }), { retries: 1 });
  // Methods are passed around, and then get whatever else the caller hands its callbacks.
  const drafts: User[] = [{ name: 'BO' }];
  const [violations] = await Promise.all(drafts.map(createRepository(new ListAdapter(), USERS).check));
  const refused = await users.add({ name: 'BO' }).catch((error: unknown) => {
    return error instanceof UniquenessError && violations?.length === 0 && error.violations[0]?.fields;
  });
  const found = await users.find(new NamedBefore('C'), { orderBy: { name: 'desc' } });
  return { names: found.map(({ name }) => name), refused, calls: unit.calls };
}
