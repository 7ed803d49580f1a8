import { randomBytes } from 'node:crypto';
import os from 'node:os';
import { MongoClient } from 'mongodb';
import { MongoStore } from 'specwise/mongodb';

export const { MONGODB_URL, MONGODB_STANDALONE_URL } = process.env;

/** Under Jest, version 7 of the driver cannot import this module by itself. Version 6 has no such option. */
const UNDER_JEST = 'runtime' in new MongoClient('mongodb://127.0.0.1').options && { runtimeAdapters: { os } };

/** A database that nothing else uses. `commands` collects what its client sends. */
export function scratchMongo(url = MONGODB_URL!) {
  const client = new MongoClient(url, { monitorCommands: true, ...UNDER_JEST });
  const db = client.db(`specwise_${randomBytes(6).toString('hex')}`);
  const commands: any[] = [];
  client.on('commandStarted', ({ command }) => commands.length < 10_000 && commands.push(command));
  return {
    client,
    db,
    commands,
    newStore: (embeds = false) => (embeds ? embedding(new MongoStore(db)) : new MongoStore(db)),
    async empty(definition: unknown) {
      for (const name of [...collectionsOf(definition), 'specwise_counters'])
        await db.collection(name).deleteMany({}, { writeConcern: { w: 1 } });
    },
    drop: () => db.dropDatabase().finally(() => client.close()),
  };
}

const targetOf = ({ one, many }: any) =>
  typeof (one ?? many) === 'function' ? (one ?? many)() : (one ?? many);

/** The collections of a definition and of all that it relates to. */
function collectionsOf(root: any) {
  const [definitions, names] = [new Set([root]), new Set<string>()];
  for (const { name, relations = {} } of definitions) {
    names.add(name);
    for (const relation of Object.values<any>(relations)) {
      definitions.add(targetOf(relation));
      if (relation.through) names.add(relation.through.name);
    }
  }
  return [...names];
}

/** The same store, which embeds every list that an entity owns, unless that is a tree. */
function embedding(store: MongoStore): MongoStore {
  const known = new Map();
  const embedded = (definition: any): any => {
    if (known.has(definition)) return known.get(definition);
    const copy = { ...definition, relations: {} };
    known.set(definition, copy);
    for (const [field, relation] of Object.entries<any>(definition.relations ?? {})) {
      const target = targetOf(relation);
      const isOwned = relation.many && !relation.through && relation.owned !== false;
      const option = isOwned && target.name !== definition.name && { embedded: true };
      copy.relations[field] = {
        ...relation,
        [relation.one ? 'one' : 'many']: () => embedded(target),
        ...option,
      };
    }
    return copy;
  };
  const repository = store.repository.bind(store);
  return Object.assign(store, { repository: (definition: any) => repository(embedded(definition)) });
}
