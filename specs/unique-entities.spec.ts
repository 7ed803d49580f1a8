import { mock } from 'jest-mock-extended';
import {
  ensureUnique,
  type Invariants,
  invariantsOf,
  type Repository,
  Specification,
  unique,
  type Uniqueable,
  type Uniqueness,
  UniquenessError,
  type Validatable,
  ValidationError,
  where,
} from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { specIncluding, specOfType } from 'specwise/testing';

class NamedEntity implements Uniqueable {
  id?: number;
  name = '';
  uniqueness(): Uniqueness {
    return unique(this, 'name');
  }
}

/** Unique by name, and also by code. */
class Account extends NamedEntity implements Validatable {
  code = '';
  override uniqueness(): Uniqueness {
    return super.uniqueness().or(unique(this, 'code'));
  }
  invariants(): Invariants {
    return where<Account>((account) => account.name.length().between(1, 80));
  }
}

/** Unique by name and code together. */
class BranchAccount extends Account {
  override uniqueness(): Uniqueness {
    return unique(this, 'name', 'code');
  }
}

const account = (fields: Partial<Account>) => Object.assign(new Account(), fields);
const branchAccount = (fields: Partial<Account>) => Object.assign(new BranchAccount(), fields);
const repositoryOf = <T extends NamedEntity>() =>
  new MemoryStore().repository<T>({ name: 'entities', key: 'id' });

describe('a repository enforces what the entity declares', () => {
  test('the base entity is unique by name', async () => {
    const entities = repositoryOf<NamedEntity>();
    const cash = Object.assign(new NamedEntity(), { name: 'Cash' });
    await entities.save(cash);

    await expect(entities.save(cash)).rejects.toThrow(UniquenessError);
  });

  test('an override adds a rule: name or code', async () => {
    const accounts = repositoryOf<Account>();
    await accounts.save(account({ name: 'Cash', code: '1000' }));

    await expect(accounts.save(account({ name: 'Cash', code: '2000' }))).rejects.toThrow(
      'name must be unique',
    );
    await expect(accounts.save(account({ name: 'Bank', code: '1000' }))).rejects.toThrow(
      'code must be unique',
    );
  });

  test('an override replaces the rule: name and code together', async () => {
    const accounts = repositoryOf<BranchAccount>();
    await accounts.save(branchAccount({ name: 'Cash', code: '1000' }));
    await accounts.save(branchAccount({ name: 'Cash', code: '2000' }));

    await expect(accounts.save(branchAccount({ name: 'Cash', code: '1000' }))).rejects.toMatchObject({
      violations: [{ rule: 'unique', fields: ['name', 'code'] }],
    });
  });

  test('an updated account does not clash with itself', async () => {
    const accounts = repositoryOf<Account>();
    const cash = await accounts.save(account({ name: 'Cash', code: '1000' }));

    cash.code = '1010';
    await accounts.save(cash);

    expect(await accounts.find()).toEqual([cash]);
  });
});

describe('a service takes the same steps over a mocked repository', () => {
  class AccountService {
    constructor(private readonly accounts: Repository<Account>) {}

    async save(entity: Account) {
      const violations = invariantsOf(entity).violations(entity);
      if (violations.length > 0) throw new ValidationError(violations);
      await ensureUnique(this.accounts, entity);
      return this.accounts.save(entity);
    }
  }

  test('it checks each rule, and then writes', async () => {
    const accounts = mock<Repository<Account>>();
    accounts.exists.mockResolvedValue(false);
    const cash = account({ name: 'Cash', code: '1000' });

    await new AccountService(accounts).save(cash);

    expect(accounts.exists.mock.calls).toEqual([[unique(cash, 'name')], [unique(cash, 'code')]]);
    expect(accounts.save.mock.invocationCallOrder[0]).toBeGreaterThan(
      accounts.exists.mock.invocationCallOrder[1]!,
    );
  });

  test('an invalid account is neither looked up nor written', async () => {
    const accounts = mock<Repository<Account>>();

    await expect(new AccountService(accounts).save(account({ name: '' }))).rejects.toThrow(
      'the length of name must be between 1 and 80',
    );
    expect(accounts.exists).not.toHaveBeenCalled();
    expect(accounts.save).not.toHaveBeenCalled();
  });

  test('a duplicate is not written', async () => {
    const accounts = mock<Repository<Account>>();
    accounts.exists.mockResolvedValue(true);

    await expect(new AccountService(accounts).save(account({ name: 'Cash' }))).rejects.toThrow(
      UniquenessError,
    );
    expect(accounts.save).not.toHaveBeenCalled();
  });

  describe('with uniqueness written as a named class', () => {
    class SameCode extends Specification<Account> {
      constructor(readonly code: string) {
        super();
      }
      protected rule(): Specification<Account> {
        return where((other) => other.code.eq(this.code));
      }
    }

    class Ledger extends Account {
      override uniqueness(): Uniqueness {
        return new SameCode(this.code);
      }
    }

    test('the mock matches the rule by its type', async () => {
      const accounts = mock<Repository<Account>>();
      accounts.exists.calledWith(specOfType(SameCode)).mockResolvedValue(true);
      const ledger = Object.assign(new Ledger(), { name: 'Sales', code: '4000' });

      await expect(new AccountService(accounts).save(ledger)).rejects.toMatchObject({
        violations: [{ rule: 'SameCode', fields: ['code'] }],
      });
    });

    test('for an update, the rule is one part, and the other leaves out the row itself', async () => {
      const accounts = mock<Repository<Account>>();
      accounts.exists.mockResolvedValue(false);

      await new AccountService(accounts).save(
        Object.assign(new Ledger(), { id: 7, name: 'Sales', code: '4000' }),
      );

      expect(accounts.exists).toHaveBeenCalledWith(specIncluding(SameCode));
      expect(String(accounts.exists.mock.lastCall?.[0])).toBe('SameCode(code = "4000") and id != 7');
    });
  });
});
