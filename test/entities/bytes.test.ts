import { unique } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { failure } from '../support/stores.js';

const file = (...bytes: number[]) => ({ hash: new Uint8Array(bytes) });

test('a unique key of bytes matches the same bytes, and no text', () => {
  const key = unique<any>(file(0, 255), 'hash');
  const others = [{ hash: Buffer.from([0, 255]) }, file(0, 254), file(0), { hash: '00ff' }, { hash: null }];
  expect(others.map((other) => key.isSatisfiedBy(other))).toEqual([true, false, false, false, false]);
});

test('a memory store refuses the same bytes twice, in one call too', async () => {
  const files = new MemoryStore().repository<any>({
    name: 'files',
    key: 'id',
    uniqueness: (own) => unique(own, 'hash'),
  });
  await files.saveAll([file(1), file(2)]);
  for (const batch of [[file(1)], [file(3), file(3)], [file(4), file(2)]])
    expect((await failure(files.saveAll(batch))).code).toBe('UNIQUENESS');
  expect(await files.count()).toBe(2);
});
