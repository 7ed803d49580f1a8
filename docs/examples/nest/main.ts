// npm run example:nest
import { start } from './app.js';

void start(Number(process.env.PORT ?? 3000)).then(async (app) => {
  console.log(`Try: curl --json '{"email": "ada@example.com", "age": 36}' ${await app.getUrl()}/users`);
});
