// The second matrix: the store contract under each set-up that an application may have.
import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { storeContract } from 'specwise/testing';
import { connect } from '../../../docs/examples/connect.js';
import { familyOf, run, scratchDatabase } from '../../support/databases.js';
import {
  contractStore,
  createContractTables,
  createTables,
  type OpenRig,
  type Place,
  type SetUp,
} from '../../support/rigs/rig.js';
import { detailOf, isRefusal, type Outcome } from './outcome.js';

interface Variant {
  /** What the rig is told. An ORM that has no such feature lists it in `open.without`. */
  option?: keyof SetUp;
  /** The statements that run on the new tables, by database. A set-up with none for a database does not apply to it. */
  sql?: Partial<Record<Place['dialect'], string[]>>;
  /** The words that a refusal must have, if the set-up may be refused. */
  refusal?: RegExp;
}

const HIDDEN_ROW = 'insert into contract_items (id, version) values (-1, -1)';
const everywhere = (...sql: string[]) => ({ postgres: sql, mariadb: sql, sqlite: sql });
/** A race reports only the codes of its errors. */
const ALL_REFUSED = /Received: \[("MAPPING"(, )?)+\]$/;
const TOUCH = 'alter table contract_items add touches integer default 0';

export const SET_UPS: Record<string, Variant> = {
  plain: {},
  'a session that is not in UTC': {
    option: 'isInBerlin',
    sql: {
      postgres: ['alter table contract_items alter seen_at type timestamptz(3)'],
      mariadb: ['alter table contract_items modify seen_at timestamp(3) null'],
    },
  },
  "the ORM's cache": { option: 'caches' },
  'a replica that lags': { option: 'replicaUrl', sql: { postgres: [], mariadb: [] } },
  'code that rewrites a field': { option: 'rewritesCode', refusal: /\bcode\b/ },
  'code that hides rows': { option: 'hidesRows', sql: everywhere(HIDDEN_ROW) },
  'soft deletion': {
    option: 'softDeletes',
    sql: everywhere('alter table contract_items add deleted_at timestamp null'),
    refusal: /soft deletion/,
  },
  'relations loaded by query': { option: 'loadsByQuery' },
  'row security': {
    sql: {
      postgres: [
        HIDDEN_ROW,
        'alter table contract_items enable row level security',
        'create policy shown on contract_items using (id > 0)',
        'grant all on all tables in schema SCHEMA to SCHEMA',
        'grant all on all sequences in schema SCHEMA to SCHEMA',
      ],
    },
  },
  triggers: {
    sql: {
      postgres: [
        TOUCH,
        `create or replace function touch() returns trigger language plpgsql as $$ begin
           update contract_items set touches = touches + 1 where id = new.id and pg_trigger_depth() = 1; return new; end $$`,
        'create trigger touch after insert or update on contract_items for each row execute function touch()',
      ],
      mariadb: [
        TOUCH,
        'create trigger touch before update on contract_items for each row set new.touches = old.touches + 1',
      ],
      sqlite: [
        TOUCH,
        'create trigger touch after update on contract_items begin update contract_items set touches = touches + 1 where id = new.id; end',
      ],
    },
  },
};

export async function* setUpMatrix(
  open: OpenRig,
  place: Place,
  isChosen: (subject: string) => boolean,
): AsyncIterable<Outcome> {
  const { dialect, schema } = place;
  const { db } = connect(place.url);
  for (const [subject, { option, sql, refusal }] of Object.entries(SET_UPS)) {
    if (!isChosen(subject) || (sql && !sql[familyOf(dialect)]) || (option && open.without?.includes(option)))
      continue;
    const own = { ...place, setUp: option && { [option]: true } } as Place;
    const undo: (() => Promise<unknown>)[] = [];
    if (option === 'replicaUrl') {
      // This replica has the tables, and never gets a row.
      const replica = await scratchDatabase(dialect);
      const other = connect(replica.url).db;
      await createTables(other, dialect, 'contract_items');
      await createContractTables(other, dialect);
      own.setUp = { replicaUrl: replica.url };
      undo.push(() => other.destroy(), replica.drop);
    }
    if (subject === 'row security') {
      await run(db, `create role ${schema}; grant usage on schema ${schema} to ${schema}`);
      own.url = withSetting(place.url, `role=${schema}`);
      undo.push(() => run(db, `drop owned by ${schema}; drop role ${schema}`));
    }
    if (option === 'isInBerlin' && dialect === 'postgres')
      own.url = withSetting(place.url, 'timezone=Europe/Berlin');

    const rig = await open(own);
    const openStore = async () => {
      await createTables(db, dialect, 'contract_items');
      await createContractTables(db, dialect);
      for (const statement of sql?.[familyOf(dialect)] ?? [])
        await run(db, statement.replaceAll('SCHEMA', schema));
      return contractStore(rig, rig.store());
    };
    const crowd = {
      name: 'more saves at once than the pool has connections',
      run: async () => saveInCrowd(await openStore()),
    };
    for (const { name, run: check } of [...storeContract(openStore, { lacks: open.lacks ?? [] }), crowd]) {
      const error = await check().then(
        () => undefined,
        (reason: unknown) => reason,
      );
      const isLimit = dialect === 'sqlite' && open.failsOnSqlite?.includes(name);
      const isRefused = refusal && (isRefusal(error, refusal) || ALL_REFUSED.test(detailOf(error)));
      const otherwise = isRefused ? 'refused' : 'wrong';
      const failed = isLimit ? 'excused' : otherwise;
      yield {
        matrix: 'set-ups',
        subject,
        cell: name,
        status: error ? failed : 'right',
        detail: error ? detailOf(error) : undefined,
      };
    }
    await rig.close();
    for (const step of undo) await step();
  }
  await db.destroy();
}

/** A save that asked for a second connection, as to load a relation, would wait for ever here. */
async function saveInCrowd(store: any) {
  const orders = store.repository({ name: 'contract_orders', relations: { item: {}, lines: {} } });
  const saves = Array.from({ length: 12 }, async (_, id) =>
    orders.save({ ...(await orders.save({ id: id + 1 })), name: 'a' }),
  );
  const hang = setTimeout(30_000, undefined, { ref: false }).then(() => assert.fail('The saves hang.'));
  await Promise.race([Promise.all(saves), hang]);
  assert.equal(await orders.count(), 12);
}

export function withSetting(given: string, setting: string) {
  const url = new URL(given);
  url.searchParams.set('options', `${url.searchParams.get('options')} -c ${setting}`);
  return url.href;
}
