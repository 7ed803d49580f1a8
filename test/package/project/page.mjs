/* global document */
import { Specification, where } from 'specwise';

class OrdersOver extends Specification {
  rule() {
    return where((order) => order.total.gt(500));
  }
}

const refusals = [];
document.addEventListener('securitypolicyviolation', ({ blockedURI }) => refusals.push(blockedURI));
const counts = [new OrdersOver(), new OrdersOver().not()].map(
  (rule) =>
    Array.from({ length: 5000 }, (_, total) => ({ total })).filter((order) => rule.isSatisfiedBy(order))
      .length,
);
setTimeout(() => (document.title = `${counts.join(' ')}; refused: ${refusals.join()}`), 200);
