import { AsyncLocalStorage } from 'node:async_hooks';
import type { ClientSession } from 'mongodb';
import { unique } from 'specwise';
import { MongoStore } from 'specwise/mongodb';
import { failure, gate, onOnly } from '../../support/stores.js';

const CODES: any = {
  name: 'codes',
  key: 'id',
  columns: { id: 'objectId', code: 'text', note: 'text' },
  uniqueness: (row: any) => unique(row, 'code'),
};
const SNAPSHOT = { readConcern: { level: 'snapshot' } } as const;
const undo = () => Promise.reject(new Error('undo'));

onOnly('mongodb', (fixture) => {
  let store: MongoStore, codes: any;
  const stored = async () => (await codes.find()).map(({ code }: any) => code).sort();
  const inOwnTransaction = <R>(work: (session: ClientSession) => Promise<R>) =>
    fixture.mongo.client.withSession((session) => session.withTransaction(work, SNAPSHOT));
  const own = () => fixture.mongo.db.collection('codes');
  beforeEach(async () => {
    codes = await fixture.repository(CODES);
    store = fixture.store as any;
  });

  test('a nested transaction that throws after writing ends the whole one, and one that wrote nothing does not', async () => {
    await store.transaction(async () => {
      await codes.save({ code: 'a' });
      await failure(store.transaction(() => codes.save({ code: 'a' })));
      await store.transaction(() => codes.save({ code: 'b' }));
    });
    const writes = [
      () => codes.save({ code: 'c' }),
      () => own().insertOne({ code: 'c' }, { session: store.session! }),
    ];
    for (const write of writes) {
      const error = await failure(
        store.transaction(() => failure(store.transaction(() => write().then(undo)))),
      );
      expect([error.code, error.cause.message]).toEqual(['TRANSACTION', 'undo']);
    }

    expect(await stored()).toEqual(['a', 'b']);
  });

  test("an index's refusal is the usual error, and then nothing of the transaction commits", async () => {
    await own().createIndex({ note: 1 }, { unique: true, sparse: true });
    await codes.save({ code: 'a', note: 'taken' });
    let refusal;

    const error = await failure(
      store.transaction(async () => {
        await codes.save({ code: 'b' });
        refusal = await failure(codes.save({ code: 'c', note: 'taken' }));
      }),
    );

    expect(refusal).toMatchObject({ code: 'UNIQUENESS', violations: [{ fields: ['note'] }] });
    expect([error.code, await stored()]).toEqual(['TRANSACTION', ['a']]);
  });

  test('work that loses a conflict runs again, even if it has caught the error', async () => {
    const [locked, lost] = [gate(), gate()];
    const first = store.transaction(() =>
      codes
        .save({ code: 'a' })
        .then(locked.open)
        .then(() => lost.opened),
    );
    await locked.opened;
    const seen = new Set();

    await store.transaction(async () => {
      await codes.save({ code: 'a' }).catch((error: any) => seen.add(error.code));
      lost.open();
    });
    await first;

    expect([[...seen], await stored()]).toEqual([['CONCURRENCY', 'UNIQUENESS'], ['a']]);
  });

  test("join commits and rolls back with the user's transaction, and has one winner among rivals", async () => {
    const save = (code: string) => (session: ClientSession) =>
      store.join(session, () => codes.save({ code }));
    await failure(inOwnTransaction((session) => save('undone')(session).then(undo)));

    const results = await Promise.allSettled(Array.from({ length: 8 }, () => inOwnTransaction(save('a'))));

    expect(results.map((result: any) => result.reason?.code).sort()).toEqual([
      ...Array(7).fill('UNIQUENESS'),
      undefined,
    ]);
    expect(await stored()).toEqual(['a']);
    await expect(fixture.mongo.client.withSession(save('b'))).rejects.toThrow('in a transaction');
  });

  test("joined work that throws after writing keeps the user's transaction from committing", async () => {
    const session = fixture.mongo.client.startSession();
    session.startTransaction(SNAPSHOT);

    await failure(store.join(session, () => codes.save({ code: 'a' }).then(undo)));

    await expect(own().insertOne({ code: 'b' }, { session })).rejects.toThrow();
    await expect(session.commitTransaction()).rejects.toThrow();
    await session.endSession();
    expect(await stored()).toEqual([]);
  });

  test('catching such an error does not make withTransaction repeat the work', async () => {
    let runs = 0;
    const error = await failure(
      inOwnTransaction(async (session) => {
        if (++runs > 3) throw new Error('repeated');
        await failure(store.join(session, () => codes.save({ code: 'a' }).then(undo)));
      }),
    );

    expect([error.name, runs, await stored()]).toEqual(['TransactionError', 1, []]);
  });

  test('a save whose transaction the server ends for its age runs again', async () => {
    const data = { failCommands: ['insert'], errorCode: 290, namespace: own().namespace };
    const admin = fixture.mongo.client.db('admin');
    await admin.command({ configureFailPoint: 'failCommand', mode: { times: 1 }, data });

    await codes.save({ code: 'a' });

    expect(fixture.mongo.commands.filter(({ insert }: any) => insert === 'codes').length).toBeGreaterThan(1);
    expect(await stored()).toEqual(['a']);
  });

  test('with current, each call is part of the transaction around it, also several at once', async () => {
    const sessions = new AsyncLocalStorage<ClientSession>();
    const joining = new MongoStore(fixture.mongo.db, { current: () => sessions.getStore() });
    const rows = joining.repository<any>(CODES);
    const work = async (...names: string[]) => {
      const results = await Promise.allSettled(names.map((code) => rows.save({ code })));
      await joining.transaction(() =>
        own().insertOne({ code: `${names[0]} too` }, { session: joining.session! }),
      );
      return [results.map(({ status }) => status), await rows.count()];
    };

    await failure(inOwnTransaction((session) => sessions.run(session, () => work('undone').then(undo))));
    const result = await inOwnTransaction((session) => sessions.run(session, () => work('a', 'a', 'b')));
    await rows.save({ code: 'outside' });

    expect(result).toEqual([['fulfilled', 'rejected', 'fulfilled'], 3]);
    expect(await stored()).toEqual(['a', 'a too', 'b', 'outside']);
    await expect(
      new MongoStore(fixture.mongo.db, { current: () => ({}) as any }).repository(CODES).count(),
    ).rejects.toThrow('no session');
  });

  test('of two saves that replace a list in another collection, one list is left whole', async () => {
    const parts = { name: 'parts', key: 'id', columns: { id: 'objectId', side: 'integer' } };
    const kits: any = await fixture.repository<any>({
      name: 'kits',
      key: 'id',
      columns: { id: 'objectId' },
      relations: { parts: { many: parts, foreignKey: 'kit' } },
    } as any);
    const { id } = await kits.save({ parts: [] });

    await Promise.all([1, 2, 3, 4].map((side) => kits.save({ id, parts: [{ side }, { side }] })));

    expect((await kits.findByKey(id)).parts).toHaveLength(2);
  });
});
