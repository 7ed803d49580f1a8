// The six ways in which each column type is tried. Each throws if the store's answer is not the oracle's.
import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { compareBy, everything, unique, where } from 'specwise';
import { type ColumnKind, type Oracle, type TableRole, VALUES } from './values.js';

export interface Cell {
  orm: Oracle;
  kind: ColumnKind;
  table: (role: TableRole) => string;
}

const rule = (build: (row: any) => any) => where<any>(build);
const text = (value: unknown) => inspect(value, { depth: 5, sorted: true, breakLength: Infinity });
/** Compares lists of rows in any order. */
const same = (actual: unknown[], expected: unknown[], what: string) =>
  assert.deepEqual(
    actual.map(text).sort(),
    expected.map(text).sort(),
    `${what}: ${text(actual)} for ${text(expected)}`,
  );
const isBytes = (value: unknown) => value instanceof Uint8Array;

async function refusesDuplicate(save: Promise<unknown>, what: string) {
  const error = await save.then(
    () => new Error(`${what} was stored twice`),
    (reason: any) => reason,
  );
  if (error.code !== 'UNIQUENESS') throw error;
}

/** Stores each value with the ORM's own insert, and returns the rows as it loads them. */
export async function seed({ orm, kind, table }: Cell, role: TableRole): Promise<any[]> {
  for (const [at, val] of kind.values.entries())
    await orm.insert(
      table(role),
      role === 'key' ? { val, note: at } : { id: role === 'part' ? at % 2 : at + 1, val, note: at },
    );
  if (role === 'field') await orm.insert(table(role), { id: 50, note: 50 }).catch(() => undefined);
  return (await orm.all(table(role))).sort((a, b) => a.note - b.note);
}

function conditionsOn(value: any, other: any, { isNumeric, values }: ColumnKind): ((val: any) => unknown)[] {
  if (isBytes(value)) return [];
  if (Array.isArray(value))
    return [
      (val) => val.length().eq(value.length),
      (val) => val.isEmpty(),
      (val) => val.some((item: any) => item.eq(value[0] ?? null)),
    ];
  // No rule has an object as its operand, so all that can be asked is whether text is refused.
  const isObject = typeof value === 'object' && !(value instanceof Date) && !isNumeric;
  const isJson = values === VALUES.json;
  if (isJson) return [(val) => val.a.eq(1), (val) => val.b.includes('x'), (val) => val.at('b', 0).ne(true)];
  if (isObject) return [(val) => val.eq(JSON.stringify(value))];
  const read = (val: any) => (isNumeric ? val.asNumber() : val);
  const conditions: ((val: any) => unknown)[] = [
    (val) => read(val).eq(value),
    (val) => read(val).ne(value),
    (val) => read(val).in([value, other]),
  ];
  if (typeof value !== 'boolean')
    conditions.push(
      (val) => read(val).gt(value),
      (val) => read(val).lte(value),
    );
  if (typeof value === 'string' && !isNumeric && !/^\d{4}-\d\d-\d\d$/.test(value))
    conditions.push(
      (val) => val.startsWith([...value].slice(0, 2).join('')),
      (val) => val.ignoringCase().eq(value.toUpperCase()),
      (val) => val.length().eq([...value].length),
    );
  return conditions;
}

/** A type may refuse these, but must not answer them wrongly. */
function computationsOn(value: any, { isNumeric }: ColumnKind): ((val: any) => unknown)[] {
  if (value instanceof Date)
    return [
      (val) =>
        val
          .orElse(value)
          .plus({ hours: 1 })
          .eq(new Date(value.getTime() + 3_600_000)),
    ];
  if (isNumeric || typeof value === 'number' || typeof value === 'bigint')
    return [(val) => val.times(3).minus(val).minus(val).eq(value)];
  return typeof value === 'string'
    ? [
        (val) => val.orElse(value).eq(value),
        (val) => val.like(`_${[...value].slice(1).join('').replaceAll('\\', '_')}`),
      ]
    : [];
}

async function field(cell: Cell, rows: any[]) {
  const { orm, kind, table } = cell;
  const repository = orm.repository(table('field'));
  same(await repository.find(), rows, 'find');
  for (const [at, val] of kind.values.entries()) {
    const saved = await repository.save({ id: 100 + at, val, note: at });
    same([{ ...saved, id: at + 1 }], [{ ...rows[at] }], 'a new row');
    same([await repository.save(saved)], [saved], 'an unchanged row');
    const next = (at + 1) % kind.values.length;
    same(
      [(await repository.save({ ...saved, val: kind.values[next] })).val],
      [rows[next].val],
      'a changed row',
    );
    await repository.remove(saved);
  }
  const loaded = rows.slice(0, kind.values.length).map(({ val }) => val);
  const conditions = loaded.flatMap((value, at) => conditionsOn(value, loaded.at(at - 1), kind));
  for (const build of [...conditions, (val: any) => val.isNotNull(), (val: any) => val.isNull()]) {
    const specification = rule((row) => build(row.val));
    same(await repository.find(specification), specification.filter(rows), String(specification));
    assert.equal(
      await repository.count(specification),
      specification.filter(rows).length,
      `count of ${specification}`,
    );
  }
  for (const build of loaded.flatMap((value) => computationsOn(value, kind))) {
    const specification = rule((row) => build(row.val));
    const expected = specification.filter(rows).length;
    const count = await repository.count(specification).catch((error: any) => {
      if (!['UNTRANSLATABLE', 'INVALID_ARGUMENT'].includes(error.code)) throw error;
      return expected;
    });
    assert.equal(count, expected, `count of ${specification}`);
  }
  const last = rule((row) => (conditions[1] ?? ((val: any) => val.isNull()))(row.val));
  assert.equal(await repository.removeWhere(last), last.filter(rows).length);
  same(await orm.all(table('field')), last.not().filter(rows), `removeWhere ${last}`);
}

async function uniqueField({ orm, kind, table }: Cell, rows: any[]) {
  const repository = orm.repository(table('field'), { uniqueness: (row: any) => unique(row, 'val') });
  for (const [at, val] of kind.values.entries()) {
    await refusesDuplicate(repository.save({ id: 100, val }), text(val));
    await refusesDuplicate(repository.save({ id: 100, val: rows[at].val }), text(rows[at].val));
    await repository.remove(await repository.save({ ...rows[at], note: 70 }));
    await refusesDuplicate(
      repository.saveAll([101, 102].map((id) => ({ id, val }))),
      `${text(val)}, in one call,`,
    );
    await repository.save({ id: at + 1, val, note: at });
  }
  same(await orm.all(table('field')), rows, 'the table');
}

async function sortField({ orm, kind, table }: Cell, rows: any[]) {
  const repository = orm.repository(table('field'));
  const sortable = (row: any) => ({
    ...row,
    val: isBytes(row.val) ? Buffer.from(row.val).toString('hex') : row.val,
  });
  for (const direction of ['asc', 'desc'] as const) {
    const orderBy = { val: direction };
    const found = (await repository.find(undefined, { orderBy })).map(({ id }: any) => id);
    const order = compareBy([
      { path: ['val'], direction, ...(kind.isNumeric && { asNumber: true }) },
      { path: ['id'], direction: 'asc' },
    ]);
    const expected = rows
      .map(sortable)
      .sort(order)
      .map(({ id }) => id);
    assert.deepEqual(found, expected, `${direction}: ${found} for ${expected}`);
    assert.deepEqual(
      (await paged(repository, orderBy)).map(({ id }) => id),
      expected,
      `pages, ${direction}`,
    );
  }
}

async function paged(repository: any, orderBy?: object) {
  const rows: any[] = [];
  for (let after, pages = 0; pages < 20; pages++) {
    const page: any = await repository.page(everything(), { size: 1, orderBy, after });
    rows.push(...page.items);
    if (!(after = page.next)) break;
  }
  return rows;
}

export const keyIn = (row: any) => ('id' in row ? { id: row.id, val: row.val } : { val: row.val });

const keyed =
  (role: 'key' | 'part') =>
  async ({ orm, kind, table }: Cell, rows: any[]) => {
    const repository = orm.repository(table(role));
    const found = await repository.find();
    same(found, rows, 'find');
    assert.deepEqual((await paged(repository)).map(text), found.map(text), 'pages');
    assert.equal(await repository.count(), rows.length);
    for (const [at, row] of rows.entries()) {
      const others = rows.filter((other) => other !== row);
      same([await repository.findByKey(role === 'key' ? row.val : keyIn(row))], [row], 'findByKey');
      await refusesDuplicate(repository.add({ ...row, note: 70 }), text(row.val));
      const changed = await repository.save({ ...row, note: 70 });
      same(await orm.all(table(role)), [...others, changed], 'a changed row');
      assert.equal(changed.note, 70);
      await repository.remove(changed);
      same(await orm.all(table(role)), others, 'remove');
      same([await repository.save({ ...row, val: kind.values[at] })], [row], 'a new row');
    }
    assert.equal(await repository.removeWhere(rule((row) => row.note.gt(0))), rows.length - 1);
    await repository.saveAll(rows);
    same(await orm.all(table(role)), rows, 'saveAll');
  };

async function foreignKey({ orm, table }: Cell, owners: any[]) {
  const refs = orm.repository(table('ref'), { relations: ['owner'] });
  const ownersOf = async (specification?: unknown) =>
    (await refs.find(specification)).map(({ owner }: any) => text({ ...owner }));
  for (const [id, owner] of owners.entries()) await refs.save({ id, owner });
  assert.deepEqual(
    await ownersOf(),
    owners.map((owner) => text({ ...owner })),
    'the references',
  );
  assert.deepEqual(await ownersOf(rule((ref) => ref.owner.note.eq(1))), [text({ ...owners[1] })], 'a rule');
  const [first] = await refs.find();
  same([await refs.save(first)], [first], 'an unchanged row');
  await refs.save({ ...first, owner: owners[1] });
  const lists = (await orm.repository(table('key'), { relations: ['refs'] }).find()).sort(
    (a: any, b: any) => a.note - b.note,
  );
  assert.deepEqual(
    lists.slice(0, 2).map((owner: any) => owner.refs.map(({ id }: any) => id)),
    [[], [0, 1]],
    'the lists',
  );
}

export const CELLS: { name: string; role: TableRole; run: (cell: Cell, rows: any[]) => Promise<void> }[] = [
  { name: 'field', role: 'field', run: field },
  { name: 'unique field', role: 'field', run: uniqueField },
  { name: 'sort field', role: 'field', run: sortField },
  { name: 'key', role: 'key', run: keyed('key') },
  { name: 'part of a key', role: 'part', run: keyed('part') },
  { name: 'foreign key', role: 'key', run: foreignKey },
];
