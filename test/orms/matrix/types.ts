// The first matrix: each column type that an ORM documents, in each role.
import { connect } from '../../../docs/examples/connect.js';
import { familyOf, run } from '../../support/databases.js';
import type { Place } from '../../support/rigs/rig.js';
import { type Cell, CELLS, keyIn, seed } from './cells.js';
import { detailOf, isRefusal, type Outcome } from './outcome.js';
import { type ColumnKind, tableName, type TableRole, TABLES } from './values.js';

const SET_UP: Record<string, string[]> = {
  postgres: [
    ...['citext', 'hstore', 'cube', 'ltree', 'vector', 'postgis'].map(
      (name) => `create extension if not exists ${name} schema public`,
    ),
    "create type size as enum ('small', 'Large', 'mid dle')",
    "create type grade as enum ('10', '0', '9')",
    `create type "Size" as enum ('small', 'Large')`,
    `create type "Mapped" as enum ('z', 'y', 'x')`,
  ],
};

const columnsOf = (role: TableRole, type: string) =>
  ({
    field: `id integer primary key, val ${type} null`,
    key: `val ${type} not null primary key`,
    part: `id integer not null, val ${type} not null, primary key (id, val)`,
    ref: `id integer primary key, val ${type} null`,
  })[role];

/** Returns why the ORM's own update does not find each row by the key that it has loaded, if it does not. */
async function ormFailure({ orm, table }: Cell, role: TableRole, rows: any[]) {
  try {
    for (const row of rows) await orm.update(table(role), keyIn(row), row.note + 100);
    const after = await orm.all(table(role));
    return after.length === rows.length && after.every(({ note }) => note >= 100)
      ? undefined
      : 'It misses rows.';
  } catch (error) {
    return detailOf(error);
  }
}

export async function* typeMatrix(
  orm: any,
  place: Place,
  isChosen: (subject: string) => boolean,
): AsyncIterable<Outcome> {
  const { db } = connect(place.url);
  const succeeds = (sql: string) =>
    run(db, sql).then(
      () => true,
      () => false,
    );
  for (const statement of SET_UP[familyOf(place.dialect)] ?? []) await succeeds(statement);
  const chosen = [...(orm.KINDS[familyOf(place.dialect)] as ColumnKind[]).entries()].filter(([, { name }]) =>
    isChosen(name),
  );
  const created = new Set<string>();
  for (const [at, kind] of chosen) {
    const type = orm.sqlTypeOf ? orm.sqlTypeOf(kind, place.dialect) : kind.sql;
    for (const role of type ? TABLES.filter((each) => each === 'field' || !kind.noKey) : [])
      if (await succeeds(`create table ${tableName(role, at)} (note integer, ${columnsOf(role, type)})`))
        created.add(tableName(role, at));
  }
  const oracle = await orm.open(place, new Map(chosen.filter(([at]) => created.has(tableName('field', at)))));
  try {
    for (const [at, kind] of chosen)
      for (const { name, role, run: check } of CELLS) {
        const cell: Cell = { orm: oracle, kind, table: (each) => tableName(each, at) };
        const outcome = { matrix: 'types', subject: kind.name, cell: name } as const;
        const reseed = async () => {
          for (const each of [role, 'ref'] as const) await succeeds(`delete from ${cell.table(each)}`);
          const seeded = await seed(cell, role);
          if (name === 'foreign key') await oracle.requireFollows?.(cell.table('ref'), seeded);
          return seeded;
        };
        const rows = created.has(cell.table(role))
          ? await reseed().catch(detailOf)
          : 'The database has no such column.';
        if (typeof rows === 'string') {
          yield { ...outcome, status: 'unavailable', detail: rows };
          continue;
        }
        const error = await check(cell, rows).then(
          () => undefined,
          (reason: unknown) => reason,
        );
        if (!error) {
          yield { ...outcome, status: 'right' };
          continue;
        }
        const detail = detailOf(error);
        const own = role === 'field' ? undefined : await ormFailure(cell, role, await reseed());
        const ormFails =
          own !== undefined || rows.some(({ val }, index) => isRounded(kind.values[index], val));
        // The ORM's own error may pass through, where its own call gets the same one.
        if (isRefusal(error, /\bval\b/) || own?.slice(-60) === detail.slice(-60))
          yield { ...outcome, status: ormFails ? 'excused' : 'refused', detail };
        else
          yield {
            ...outcome,
            status: 'wrong',
            detail: own ? `${detail} The ORM's own call: ${own}` : detail,
          };
      }
  } finally {
    await Promise.all([oracle.close(), db.destroy()]);
  }
}

/** Tells whether the ORM's own load has changed the digits of a large whole number. */
function isRounded(given: unknown, loaded: unknown) {
  return /^-?\d{16,}$/.test(String(given)) && String(given) !== String(loaded);
}
