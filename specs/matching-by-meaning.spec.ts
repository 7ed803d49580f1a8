import { equivalent, exampleOf, type ReadRepository, Specification, where } from 'specwise';
import 'specwise/jest';
import { MemoryStore } from 'specwise/memory';
import { recordQueries, specEquivalentTo } from 'specwise/testing';

interface Invoice {
  id?: number;
  paid: boolean;
  disputed: boolean;
  daysLate: number;
}

class NeedsReminder extends Specification<Invoice> {
  protected rule(): Specification<Invoice> {
    return where((invoice) =>
      invoice.paid.eq(true).or(invoice.disputed.eq(true)).not().and(invoice.daysLate.gt(14)),
    );
  }
}

const remindersDue = (invoices: ReadRepository<Invoice>) => invoices.count(new NeedsReminder());

const lateBy = (days: number) =>
  where<Invoice>((invoice) =>
    invoice.daysLate.gt(days).and(invoice.paid.ne(true)).and(invoice.disputed.ne(true)),
  );

test('a test says what the query means, and survives a rewrite of the rule', async () => {
  const invoices = recordQueries(new MemoryStore().repository<Invoice>({ name: 'invoices', key: 'id' }));

  await remindersDue(invoices);

  expect(invoices).toHaveBeenQueriedWith(specEquivalentTo(lateBy(14)));
  expect(new NeedsReminder()).toImply(lateBy(7));
});

test('a change of meaning comes with an example', () => {
  expect(equivalent(new NeedsReminder(), lateBy(13))).toMatchObject({
    result: 'refuted',
    counterexample: { daysLate: 14 },
  });
});

test('a rule writes its own fixtures', () => {
  const settled: Invoice = { paid: true, disputed: false, daysLate: 30 };

  const overdue = exampleOf(new NeedsReminder(), settled);

  expect(overdue).toEqual({ paid: false, disputed: false, daysLate: 30 });
  expect(new NeedsReminder()).not.toBeSatisfiedBy(exampleOf(new NeedsReminder().not(), overdue));
});
