import { TypeOrmStore } from 'specwise/typeorm';
import {
  addTransactionalDataSource,
  deleteDataSourceByName,
  initializeTransactionalContext,
  IsolationLevel,
  Propagation,
  runInTransaction,
  StorageDriver,
} from 'typeorm-transactional';
import { open } from '../support/rigs/typeorm.js';
import { transactionSuite } from './transaction-suite.js';

initializeTransactionalContext({ storageDriver: StorageDriver.ASYNC_LOCAL_STORAGE });

transactionSuite(async (fixture) => {
  const rig = await open(fixture);
  const source = addTransactionalDataSource(rig.instance);
  const store = new TypeOrmStore(source, { lockTable: 'locks' });
  return {
    store,
    teams: (options) => store.repository('team', options),
    transaction: (work, level) =>
      runInTransaction(work, {
        propagation: Propagation.NESTED,
        isolationLevel: level ? IsolationLevel.REPEATABLE_READ : IsolationLevel.READ_COMMITTED,
      }),
    rename: (id, name) => source.getRepository('team').update(id, { name }),
    close: () => (deleteDataSourceByName('default'), rig.close()),
  };
});
