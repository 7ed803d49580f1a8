import { runOnPrisma } from '../release/0.2.0/prisma-program.js';

test('the models that 0.2.0 generated still load, and its program gives the same result', async () => {
  expect(await runOnPrisma()).toEqual({
    members: ['ada@example.com of Engines'],
    picked: [{ email: 'ada@example.com', team: { name: 'Engines' } }],
    refused: ['email'],
    countAfterRollback: 2,
    badges: ['GOLD for ada@example.com'],
  });
});
