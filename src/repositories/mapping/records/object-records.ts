import { type Fields, isObject, isPlainObject } from '../../../rules/expression/objects.js';
import { copyFields, deepCopy, putField, requireNoPrivateMethod } from '../copy.js';
import type { Entity, EntityRecord, Row } from '../forms.js';
import { pathOf } from '../key.js';
import { Records } from './records.js';

/** The records of a definition that lists no columns. Each is a deep copy of the entity, and keeps its class. */
export class ObjectRecords extends Records {
  protected readonly rowsHaveClasses = true;

  /** The copy is deep, since an inner object may refer back to the record. */
  withFields<Form extends Fields>(record: Form, fields: Fields): Form {
    const copy = deepCopy(record);
    for (const name in fields) {
      const path = pathOf(name);
      const holder = path.slice(0, -1).reduce<Fields>((outer, step) => {
        if (!isObject(outer[step])) putField(outer, step, {});
        return outer[step] as Fields;
      }, copy);
      putField(holder, path.at(-1) ?? name, fields[name]);
    }
    return copy;
  }

  withStoredValues(record: EntityRecord, values: ReadonlyMap<string, unknown>): EntityRecord {
    return this.withFields(record, Object.fromEntries(values));
  }

  /** A function in a field is left out if `create` can make it again. */
  protected toRecord(entity: Entity): EntityRecord {
    const { relations, definition } = this.mapping;
    const isStored = (name: string): boolean =>
      !relations.has(name) && !(definition.create !== undefined && typeof entity[name] === 'function');
    if (!definition.create) requireNoPrivateMethod(entity);
    return copyFields(entity, Object.keys(entity).filter(isStored));
  }

  readLeniently(): EntityRecord {
    return {};
  }

  /** With no `create`, only the stored object remembers the class that a spread copy has lost. */
  override withClassOfStored(record: EntityRecord, _entity: Entity, stored: Row): EntityRecord | undefined {
    if (this.mapping.definition.create || isPlainObject(stored) || !isPlainObject(record)) return undefined;
    const copy = deepCopy(record);
    Reflect.setPrototypeOf(copy, Reflect.getPrototypeOf(stored));
    return copy;
  }
}
