// What a store outside the package gets from BaseTable, beyond what the contract suites show.
import { compareBy, everything, type Query, unique } from 'specwise';
import {
  BaseTable,
  createStoreRepository,
  DuplicateKeyError,
  type NewRow,
  type Row,
  type TableChanges,
  type Where,
} from 'specwise/store';
import { failure } from '../../support/stores.js';

/** A store that can only insert and select, with one list for each table. */
function listStore(returned = (rows: Row[]): any => rows) {
  const lists = new Map<string, Row[]>();
  const writes: TableChanges[][] = [];
  class ListTable extends BaseTable {
    readonly rows = lists.get(this.mapping.name) ?? lists.set(this.mapping.name, []).get(this.mapping.name)!;
    select({ where, orderBy, limit }: Query) {
      const found = where.filter(this.rows).sort(compareBy(orderBy));
      return Promise.resolve(found.slice(0, limit).map((row) => ({ ...row })));
    }
    count(where: Where) {
      return Promise.resolve(where.filter(this.rows).length);
    }
    insert(rows: readonly NewRow[]) {
      if (rows.some(({ record }) => record.code === 'refused by an index'))
        throw new DuplicateKeyError(() => ['code'], { cause: 'E11000' });
      const made = rows.map(({ record }, at): any => ({ ...record, id: this.rows.length + at + 1 }));
      this.rows.push(...made);
      return Promise.resolve(returned(made.map((row) => ({ ...row }))));
    }
    update = () => Promise.reject(new Error('Not needed.'));
    delete = () => Promise.reject(new Error('Not needed.'));
    transaction<R>(work: () => Promise<R>) {
      return work();
    }
    override write(changes: readonly TableChanges[]) {
      writes.push([...changes]);
      return super.write(changes);
    }
  }
  const repository = (definition: any) =>
    createStoreRepository<any>((table) => new ListTable(table), definition);
  return { repository, writes };
}

const ITEMS = { name: 'items', key: 'id', columns: { id: 'integer', code: 'text' } };

test('a store gets a whole aggregate in one write, with owners before their children', async () => {
  const { repository, writes } = listStore();
  const lines = { many: { ...ITEMS, name: 'lines' }, foreignKey: 'order_id' };
  const orders = repository({ ...ITEMS, name: 'orders', relations: { lines } });

  const saved = await orders.save({ code: 'a', lines: [{ code: 'x' }, { code: 'y' }] });

  const [roots, children] = writes[0]!;
  expect(writes).toHaveLength(1);
  expect([roots!.table.mapping.name, children!.relation!.field]).toEqual(['orders', 'lines']);
  expect(children!.rows.map(({ record, owner }) => [record.code, owner === roots!.rows[0]])).toEqual([
    ['x', true],
    ['y', true],
  ]);
  expect(saved).toEqual({
    id: 1,
    code: 'a',
    lines: [
      { id: 1, code: 'x' },
      { id: 2, code: 'y' },
    ],
  });
});

test("a store's duplicate key reaches the caller as a UniquenessError, in the key's own words", async () => {
  const { repository } = listStore();
  const uniqueness = (item: any) => unique(item, 'code').withMessage('That code is taken');

  const plain = await failure(repository(ITEMS).save({ code: 'refused by an index' }));
  const worded = await failure(repository({ ...ITEMS, uniqueness }).save({ code: 'refused by an index' }));

  expect(plain).toMatchObject({ code: 'UNIQUENESS', cause: 'E11000', violations: [{ fields: ['code'] }] });
  expect(worded.violations).toMatchObject([{ message: 'That code is taken' }]);
});

test('the default paging refuses sort options, which it could not follow from page to page', async () => {
  const items = listStore().repository(ITEMS);
  await items.saveAll([{ code: 'a' }, { code: null }]);

  const paging = items.page(everything(), {
    size: 1,
    orderBy: { code: { direction: 'asc', nulls: 'first' } },
  });

  await expect(paging).rejects.toMatchObject({ code: 'UNSUPPORTED' });
});

test('the default paging refuses an order through a relation, whose values its rows do not hold', async () => {
  const { repository } = listStore();
  const item = await repository(ITEMS).save({ code: 'a' });
  const relations = { item: { one: ITEMS, foreignKey: 'item_id' } };
  const orders = repository({ ...ITEMS, name: 'orders', relations });
  await orders.saveAll([{ item }, { item }]);

  const paging = orders.page(everything(), { size: 1, orderBy: { 'item.code': 'asc' } });

  await expect(paging).rejects.toThrow('override selectAfter');
});

test.each<[string, (rows: Row[]) => unknown]>([
  ['nothing', () => undefined],
  ['too few rows', (rows) => rows.slice(1)],
  ['rows with no key', (rows) => rows.map(({ code }) => ({ code }))],
])('an insert that returns %s is named as the cause', async (_, returned) => {
  const items = listStore(returned).repository(ITEMS);

  await expect(items.saveAll([{ code: 'a' }, { code: 'b' }])).rejects.toThrow(
    "The store's insert() did not return the rows of items",
  );
});
