// One rule shape against a hand-written function and the peers. Every contender has a loop of its own, as in real code.
import { guard } from '@ucast/mongo2js';
import { LogicEngine } from 'json-logic-engine';
import { Query } from 'mingo';
import sift from 'sift';
import { fiftyShapes, named, randomShapes, SHAPES, someOrders } from './shapes.mjs';
import { alternate, duration, median, race, report, reportRatio, requireSameAnswers } from './timing.mjs';

const [name] = process.argv.slice(2);
const orders = someOrders(100_000);
let serial = 0;

// A program has other rules, and the engine's view of the library's shared code must show that.
for (const { build } of [...Object.values(SHAPES), ...Object.values(SHAPES)]) {
  const other = named(build);
  orders.slice(0, 5000).forEach((order) => other.isSatisfiedBy(order));
  other.filter(orders);
}

// JsonLogic has no dates.
const engine = new LogicEngine();
engine.addMethod('time', ([date]) => date.getTime(), { deterministic: true, sync: true });

const PEERS = {
  'json-logic-engine': ({ logic }) => engine.build(logic),
  ucast: ({ mongo }) => guard(mongo),
  sift: ({ mongo }) => sift(mongo),
  mingo({ mongo }) {
    const query = new Query(mongo);
    return (order) => query.test(order);
  },
};

/** A new loop each time, so that no contender's calls share the engine's notes with another's. */
function loop(label, call, subject, many) {
  const body = `if (${call}) sum += order.id;`;
  const each = many
    ? `for (let n = 0; n < rules.length; n++) { const rule = rules[n]; ${body} }`
    : `const rule = rules; ${body}`;
  const run = new Function(
    'rules',
    'orders',
    `/* ${label} */ let sum = 0; for (let i = 0; i < orders.length; i++) { const order = orders[i]; ${each} } return sum;`,
  );
  const rows = many ? orders.slice(0, 2000) : orders;
  return () => run(subject, rows);
}

async function hot(shapes, many, atMost) {
  const prepared = (prepare) => (many ? shapes.map(prepare) : prepare(shapes));
  const contenders = {
    'hand-written': loop(
      'hand',
      'rule(order)',
      prepared(({ byHand }) => byHand),
      many,
    ),
    specwise: loop(
      'specwise',
      'rule.isSatisfiedBy(order)',
      prepared(({ build }) => named(build)),
      many,
    ),
    toPredicate: loop(
      'predicate',
      'rule(order)',
      prepared(({ build }) => named(build).toPredicate()),
      many,
    ),
    ...Object.fromEntries(
      Object.entries(PEERS).map(([peer, prepare]) => [
        peer,
        loop(peer, 'rule(order)', prepared(prepare), many),
      ]),
    ),
  };
  await requireSameAnswers(contenders);
  const times = await race(contenders);
  const [ours, byHand] = [times.specwise / 100_000, times['hand-written'] / 100_000];
  const [fastest] = Object.keys(PEERS).sort((a, b) => times[a] - times[b]);
  const chart = {
    shape: name,
    ratios: Object.fromEntries(
      Object.entries(times).map(([who, time]) => [who, time / times['hand-written']]),
    ),
  };
  reportRatio(`\`isSatisfiedBy\` / hand-written: ${name}`, ours, byHand, { atMost, chart });
  if (!many)
    reportRatio(`\`toPredicate()\` / hand-written: ${name}`, times.toPredicate / 100_000, byHand, {
      atMost: 1.2,
    });
  for (const [label, time] of [
    ['isSatisfiedBy', times.specwise],
    ['toPredicate()', times.toPredicate],
  ])
    report({
      work: `\`${label}\` / fastest peer: ${name}`,
      value: time / times[fastest],
      detail: `${fastest}: ${duration(times[fastest] / 100_000)}`,
      atMost: 1,
    });
}

/** The loop is made anew for each rule, so that the engine can inline the hand-written function into it. */
async function filtering({ byHand, build }, calls) {
  const rule = named(build);
  const plainLoop = new Function(
    'orders',
    'test',
    `/* ${serial++} */ const found = []; for (let i = 0; i < orders.length; i++) if (test(orders[i])) found.push(orders[i]); return found;`,
  );
  const contenders = { byHand: () => plainLoop(orders, byHand), ours: () => rule.filter(orders) };
  await requireSameAnswers(contenders);
  return alternate(contenders, calls);
}

if (name in SHAPES) {
  const times = await filtering(SHAPES[name], 300);
  reportRatio(`\`filter\` of 100,000 / a hand-written loop: ${name}`, times.ours, times.byHand, {
    atMost: 1.2,
  });
  await hot(SHAPES[name], false, 2);
} else if (name === '20 random rules') {
  const ratios = [];
  for (const shape of randomShapes(20))
    ratios.push(await filtering(shape, 45).then(({ ours, byHand }) => ours / byHand));
  report({
    work: '`filter` of 100,000 / a hand-written loop: median of 20 random rules',
    value: median(ratios),
    detail: `the worst: ${Math.max(...ratios).toPrecision(3)}×`,
    atMost: 1.2,
  });
} else {
  await hot(fiftyShapes(), true, 3);
}
