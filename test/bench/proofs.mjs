import assert from 'node:assert/strict';
import { allOf, anyOf, equivalent, where } from 'specwise';
import { duration, median, once, range, report, seeded } from './timing.mjs';

const random = seeded(5);
const below = (limit) => Math.floor(random() * limit);
const joins = { and: allOf, or: anyOf };
const dual = { and: 'or', or: 'and' };

/** A random tree with that many conditions, three on each of ten fields. */
function tree(fields, kind = 'and') {
  if (fields.length === 1)
    return {
      field: `f${fields[0]}`,
      operator: ['gt', 'lte', 'eq', 'in', 'between'][below(5)],
      at: below(20),
    };
  const cut = 1 + below(fields.length - 1);
  return {
    kind,
    parts: [fields.slice(0, cut), fields.slice(cut)].map((some) =>
      tree(some, random() < 0.75 ? dual[kind] : kind),
    ),
  };
}

function plain({ kind, parts, field, operator, at }) {
  if (kind) return joins[kind](...parts.map(plain));
  const operands = { in: [[at, at + 3]], between: [at, at + 5] }[operator] ?? [at];
  return where((x) => x[field][operator](...operands));
}

/** The same meaning, through De Morgan's laws, distribution, reordering and other operators. */
function rewritten(node) {
  const { kind, parts, field, operator, at } = node;
  if (!kind) {
    return where((x) =>
      ({
        gt: () => x[field].gte(at).and(x[field].ne(at)),
        lte: () => x[field].gt(at).not().and(x[field].isNotNull()),
        eq: () => x[field].between(at, at),
        in: () => x[field].eq(at + 3).or(x[field].eq(at)),
        between: () => x[field].gte(at).and(x[field].lte(at + 5)),
      })[operator](),
    );
  }
  const [a, b] = parts;
  if (b.kind === dual[kind] && random() < 0.5)
    return joins[b.kind](...b.parts.map((part) => joins[kind](rewritten(part), plain(a))));
  return random() < 0.5
    ? joins[dual[kind]](rewritten(a).not(), rewritten(b).not()).not()
    : joins[kind](rewritten(b), rewritten(a));
}

const times = [];
for (let n = 0; n < 500; n++) {
  const shuffled = range(30)
    .map((index) => [random(), index % 10])
    .sort(([a], [b]) => a - b);
  const root = tree(shuffled.map(([, field]) => field));
  const [a, b] = [plain(root), rewritten(root)];
  times.push(await once(() => assert.equal(equivalent(a, b).result, 'proved')));
}
report({
  work: '`equivalent` on rewritten pairs of 30 conditions over 10 fields: median',
  value: median(times) / 1e6,
  unit: ' ms',
  detail: `slowest of 500: ${duration(Math.max(...times))}`,
  atMost: 5,
});

async function lists(length) {
  const values = range(length).map((n) => `code ${n}`);
  const [a, b, c] = [values, values.toReversed(), values.slice(1)].map((list) =>
    where((x) => x.code.in(list)),
  );
  const all = [];
  for (let n = 0; n < 5; n++)
    all.push(
      await once(() =>
        assert.deepEqual([equivalent(a, b).result, equivalent(a, c).result], ['proved', 'refuted']),
      ),
    );
  return median(all) / 2;
}
const [large, small] = [await lists(10_000), await lists(1000)];
report({
  work: '`equivalent` on two lists of 10,000 values / of 1,000',
  value: large / small,
  detail: `${duration(large)} / ${duration(small)}`,
  atMost: 20,
});
