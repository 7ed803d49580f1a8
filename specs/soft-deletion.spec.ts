import { unique, where } from 'specwise';
import { MemoryStore } from 'specwise/memory';

interface Account {
  id?: number;
  email: string;
  deletedAt?: Date;
}

const live = where<Account>((account) => account.deletedAt.isNull());

async function withDeletedAccount() {
  const all = new MemoryStore().repository<Account>({
    name: 'accounts',
    key: 'id',
    uniqueness: (account) => unique(account, 'email').among(live),
  });
  const accounts = all.within(live);
  const ada = await accounts.save({ email: 'ada@example.com' });
  // Deleting takes the row out of `live`, so it goes through the repository that sees everything.
  await all.save({ ...ada, deletedAt: new Date() });
  return { all, accounts, ada };
}

describe('a softly deleted row', () => {
  test('is hidden, and still there', async () => {
    const { all, accounts } = await withDeletedAccount();

    expect([await accounts.count(), await all.count()]).toEqual([0, 1]);
  });

  test('is not brought back by saving a stale copy', async () => {
    const { accounts, ada } = await withDeletedAccount();

    await expect(accounts.save(ada)).rejects.toThrow('id must be unique');
  });

  test('frees its unique value, and can be restored only while that stays free', async () => {
    const { all, accounts, ada } = await withDeletedAccount();

    await accounts.save({ email: 'ada@example.com' });

    await expect(all.save(ada)).rejects.toThrow('email must be unique');
  });
});
