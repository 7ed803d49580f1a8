// Passes each limit, and prints the codes of the errors.
import { allOf, anyOf, everything, where } from 'specwise';
import { MemoryStore } from 'specwise/memory';

function deepRule() {
  const leaf = where<any>((row: any) => row.id.eq(1));
  let rule = leaf;
  for (let n = 0; n < 20_000; n++) rule = (n % 2 ? anyOf : allOf)(rule, leaf);
  return rule.isSatisfiedBy({});
}

const rows = new MemoryStore().repository<any>({ name: 'rows', key: 'id' });
void Promise.allSettled([
  Promise.resolve().then(deepRule),
  rows.page(everything(), { size: 1, after: 'W1tb'.repeat(2 ** 22) }),
]).then((results) => console.log(results.map((result: any) => result.reason?.code).join(' ')));
