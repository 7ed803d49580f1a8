// Mappers as public projects write them: they refuse old rows, change some values, and forget lists.
import { mapRepository } from 'specwise';
import { rule } from '../../support/pages.js';
import { failure, onEveryStore } from '../../support/stores.js';

const VOTES = { name: 'votes', key: 'id', columns: { id: 'integer', member: 'text' } };
const POSTS: any = {
  name: 'posts',
  key: 'id',
  columns: { id: 'integer', text: 'text', points: 'integer' },
  relations: { votes: { many: VOTES, foreignKey: 'post_id' } },
};
const MAPPING = {
  toDomain: ({ id, text, points, votes }: any) => ({
    id,
    text: text && { value: text },
    points,
    ballots: votes,
  }),
  toRecord: ({ id, text, points, ballots }: any) => ({
    id,
    text: text?.value ?? null,
    points,
    votes: ballots,
  }),
  fields: { 'text.value': 'text', ballots: 'votes' },
};
const isHot = rule((post) => post.points.gt(2));

onEveryStore((fixture) => {
  let rows: any;
  const postsWith = (changes: object): any => mapRepository(rows, { ...MAPPING, ...changes });
  const withNoPoints = () => postsWith({ toDomain: (row: any) => ({ ...MAPPING.toDomain(row), points: 0 }) });
  const seed = (points: number[]) =>
    rows.saveAll(points.map((own) => ({ text: 'a', points: own, votes: [] })));
  beforeEach(async () => void (rows = await fixture.repository(POSTS)));

  test('a row that the mapper refuses does not block a query for others, and its value stays out of the message', async () => {
    await seed([-1, 5]);
    const posts = postsWith({
      toDomain(row: any) {
        if (row.points < 0) throw new Error(`Got ${row.points}`);
        return MAPPING.toDomain(row);
      },
    });

    expect(await posts.find(isHot)).toMatchObject([{ points: 5 }]);
    expect(await failure(posts.find())).toMatchObject({
      message: expect.not.stringContaining('-1'),
      cause: { message: 'Got -1' },
    });
  });

  test('a row that was seen to differ refuses every rule on that field, until it is corrected', async () => {
    await seed([...Array(20).fill(0), 7]);
    const posts = withNoPoints();

    for (const method of ['find', 'count', 'exists'])
      expect(await failure(posts[method](isHot))).toMatchObject({ code: 'MAPPING', key: 21 });
    await rows.save({ id: 21, points: 0 });
    expect(await posts.count(isHot)).toBe(0);
  });

  test('one row that agrees does not pass a field for good', async () => {
    const posts = withNoPoints();
    await seed([0]);
    await posts.count(isHot);
    await seed([7, 7]);

    expect((await failure(posts.count(isHot))).code).toBe('MAPPING');
  });

  test('a value object that has the name of its column is absent if that column is', async () => {
    const posts = postsWith({});
    await posts.saveAll([{ text: { value: 'a' } }, { text: null }, { text: null }]);

    expect(await posts.find(rule((post) => post.text.isNull()))).toHaveLength(2);
    expect(await posts.count(rule((post) => post.text.isNotNull()))).toBe(1);
    expect(await posts.count(rule((post) => post.text.in([{ value: 'a' }, null])))).toBe(3);
  });

  test('a column that the record leaves out stays as stored', async () => {
    await seed([7]);
    const posts = postsWith({ toRecord: ({ id }: any) => ({ id, text: 'b' }) });
    await posts.save(await posts.findByKey(1));

    expect(await rows.find()).toMatchObject([{ text: 'b', points: 7 }]);
  });

  test('a child and a reference keep what the mapper does not know, too', async () => {
    const FORUMS = { name: 'forums', key: 'id', columns: { id: 'integer' } };
    rows = await fixture.repository({
      ...POSTS,
      relations: { ...POSTS.relations, forum: { one: FORUMS, foreignKey: 'forum_id' } },
    });
    const forum = await fixture.store.repository(FORUMS as any).save({});
    await rows.save({ text: 'a', forum, votes: [{ member: 'ada' }] });
    const posts = postsWith({
      toRecord: (post: any) => ({
        ...MAPPING.toRecord(post),
        votes: post.ballots.map(({ id }: any) => ({ id })),
      }),
    });
    await posts.save({ ...(await posts.findByKey(1)), points: 2 });

    expect(await rows.find()).toMatchObject([{ points: 2, forum, votes: [{ member: 'ada' }] }]);
  });

  test('a value that the caller has taken away is cleared, although the record then lacks its field', async () => {
    await seed([7]);
    const posts = postsWith({ toRecord: ({ id, text }: any) => ({ id, ...(text && { text: text.value }) }) });
    await posts.save({ ...(await posts.findByKey(1)), text: undefined });

    expect(await rows.find()).toMatchObject([{ text: null, points: 7 }]);
  });

  test('a changed list that the record leaves out is refused', async () => {
    const posts = postsWith({ toRecord: ({ id, points }: any) => ({ id, points }) });
    const post = await posts.save({ points: 1, ballots: [] });

    await expect(posts.save({ ...post, points: 2, ballots: [{ member: 'ada' }] })).rejects.toThrow(
      'toRecord() gave no votes',
    );
    expect(await rows.find()).toMatchObject([{ points: 1 }]);
  });
});
