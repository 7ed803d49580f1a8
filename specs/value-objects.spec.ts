import { Decimal } from 'decimal.js';
import { everything, type RepositoryDefinition, unique, where } from 'specwise';
import { MemoryStore } from 'specwise/memory';

class InvoiceId {
  constructor(readonly value: string) {}
}

class Email {
  readonly address: string;
  constructor(address: string) {
    this.address = address.toLowerCase();
  }
}

class Money {
  constructor(
    readonly amount: Decimal,
    readonly currency: string,
  ) {}
  plus(other: Money) {
    return new Money(this.amount.plus(other.amount), this.currency);
  }
}

interface Line {
  id?: number;
  price: Money;
}

class Invoice {
  constructor(
    readonly id: InvoiceId,
    readonly payer: Email,
    readonly lines: Line[],
  ) {}
  get total() {
    return this.lines.map(({ price }) => price).reduce((sum, price) => sum.plus(price));
  }
}

const LINES: RepositoryDefinition<Line> = {
  name: 'invoice_lines',
  key: 'id',
  columns: {
    id: 'integer',
    'price.amount': { name: 'amount', type: 'decimal', scale: 2 },
    'price.currency': { name: 'currency', type: 'text' },
  },
  revive: { price: ({ amount, currency }) => new Money(new Decimal(amount), currency) },
};

const INVOICES: RepositoryDefinition<Invoice> = {
  name: 'invoices',
  key: 'id.value',
  columns: { 'id.value': { name: 'id', type: 'text' }, 'payer.address': { name: 'payer', type: 'text' } },
  relations: { lines: { many: LINES, foreignKey: 'invoice_id' } },
  revive: { id: ({ value }) => new InvoiceId(value), payer: ({ address }) => new Email(address) },
  create: ({ id, payer, lines }) => new Invoice(id, payer, lines),
  uniqueness: (invoice) => unique(invoice, 'payer.address'),
};

const euros = (amount: string): Line => ({ price: new Money(new Decimal(amount), 'EUR') });

async function oneInvoice() {
  const invoices = new MemoryStore().repository(INVOICES);
  await invoices.save(
    new Invoice(new InvoiceId('A-1'), new Email('Ada@example.com'), [euros('0.10'), euros('0.20')]),
  );
  return invoices;
}

describe('an aggregate of value objects', () => {
  test('is found by its typed id, and comes back with its behaviour', async () => {
    const invoice = await (await oneInvoice()).findByKey(new InvoiceId('A-1'));

    expect(invoice?.total).toStrictEqual(euros('0.3').price);
  });

  test('is queried and picked through them', async () => {
    const invoices = await oneInvoice();
    const withDearLine = where<Invoice>((invoice) =>
      invoice.lines.some((line) => line.price.amount.gt(0.15)),
    );

    expect(await invoices.count(withDearLine)).toBe(1);
    expect(await invoices.pick(everything(), ['payer'])).toStrictEqual([
      { payer: new Email('ada@example.com') },
    ]);
  });

  test('is unique by what they hold', async () => {
    const second = new Invoice(new InvoiceId('A-2'), new Email('ADA@example.com'), [euros('1')]);

    await expect((await oneInvoice()).save(second)).rejects.toThrow('payer.address must be unique');
  });
});
