import { TypeOrmStore } from 'specwise/typeorm';
import { DataSource, EntitySchema } from 'typeorm';
import type { Fixture } from './stores.js';
import { typeormOptions } from './typeorm.js';

export const counted = { type: 'integer', primary: true, generated: true };
export const optional = (type: unknown, more = {}) => ({ type, nullable: true, ...more });

/** Returns a function that opens a data source on new tables, for one test. An entity is a class or a schema's options. */
export function sourcesOn(fixture: Fixture) {
  const sources: DataSource[] = [];
  afterEach(async () => {
    for (const source of sources.splice(0)) await source.destroy();
  });
  return async (given: any[], more: object = {}) => {
    const entities = given.map((entity) =>
      typeof entity === 'function' ? entity : new EntitySchema(entity),
    );
    const source = await new DataSource({ ...typeormOptions(fixture, entities), ...more }).initialize();
    sources.push(source);
    const store = new TypeOrmStore(source);
    return { source, of: (entity: any, options?: object): any => store.repository(entity, options) };
  };
}
