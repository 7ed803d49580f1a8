import type { EntityMetadata } from 'typeorm';
import { isHiddenField } from '../../../repositories/mapping/key.js';
import { type Fields, isObject, isPlainObject } from '../../../rules/expression/objects.js';

/** Makes an instance with these fields. TypeORM would skip the listeners of a plain object, and of its embedded ones. */
export function instantiate(entity: EntityMetadata, fields: Fields, like: Fields | undefined): Fields {
  const own =
    [entity, ...entity.childEntityMetadatas].find(({ target }) => target === like?.constructor) ?? entity;
  const made = own.create(undefined, { fromDeserializer: true }) as Fields;
  // The class's initial values are cleared, since a save would take them for values that the caller set.
  // `Reflect.set` skips a property that has only a getter, as one that a listener defines may.
  for (const name of Object.keys(made))
    if (typeof made[name] !== 'function') Reflect.set(made, name, undefined);
  const inner = own.relations
    .filter(({ embeddedMetadata }) => embeddedMetadata)
    .map(({ propertyPath }) => propertyPath);
  for (const [name, value] of Object.entries(fields))
    if (!isHiddenField(name) && !inner.includes(name)) Reflect.set(made, name, value);
  withClasses(made, own.embeddeds);
  for (const path of inner) if (fields[path] !== undefined) setRelation(made, path, fields[path]);
  return made;
}

function withClasses(holder: Fields, embeddeds: EntityMetadata['embeddeds']): void {
  for (const embedded of embeddeds) {
    const value = holder[embedded.propertyName];
    if (!isObject(value)) continue;
    const empty: unknown = isPlainObject(value)
      ? embedded.create({ fromDeserializer: true })
      : Object.create(Reflect.getPrototypeOf(value));
    const inner = empty as Fields;
    for (const [name, field] of Object.entries(value)) Reflect.set(inner, name, field);
    withClasses((holder[embedded.propertyName] = inner), embedded.embeddeds);
  }
}

/** Sets a relation by its dotted path, and makes the inner objects that lead to it. */
export function setRelation(entity: Fields, field: string, value: unknown): void {
  const path = field.split('.');
  const name = path.pop() ?? field;
  const holder = path.reduce((outer, step) => (outer[step] ??= {}) as Fields, entity);
  holder[name] = value;
}
