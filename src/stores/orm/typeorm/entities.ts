import type { DataSource, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { MappingError } from '../../../repositories/errors.js';
import type { Path } from '../../../rules/expression/expression.js';
import { memoize } from '../../../rules/expression/lists.js';
import { isAbsent, readPath } from '../../../rules/expression/paths.js';
import { printValue } from '../../../rules/expression/print.js';
import { mappingOf } from '../model.js';
import { type Backend, ormRepository } from '../orm-repository.js';
import { EntityModels } from './model.js';

/** Opens the entities of one data source as tables and repositories. */
export class Entities {
  readonly tableOf = memoize((entity: EntityMetadata) =>
    this.backend.tableOf(mappingOf(this.models.modelOf(entity))),
  );

  constructor(
    private readonly source: DataSource,
    private readonly backend: Backend,
    private readonly models = new EntityModels(source, 'store'),
  ) {}

  repository(entity: EntityTarget<ObjectLiteral>, options: object | undefined): never {
    const { source } = this;
    if (isAbsent(entity) || !source.hasMetadata(entity))
      throw new MappingError(
        `The data source has no entity ${printValue(readPath(entity, ['options', 'name']) ?? entity)}. Add it to its entities, which are: ${source.entityMetadatas.map(({ name }) => name).join(', ')}.`,
      );
    const metadata = source.getMetadata(entity);
    return ormRepository(this.backend, this.models.modelOf(metadata), options, {
      withEager: (path) => eagerAlong(metadata, path),
    });
  }
}

/** Returns the paths of an entity's eager relations, and of those of each entity that this path leads through. */
function eagerAlong(entity: EntityMetadata, along: Path): Path[] {
  return entity.relations.flatMap(({ isEager, propertyPath, inverseEntityMetadata: target }) => {
    const own = propertyPath.split('.');
    const isOnPath = own.every((step, at) => step === along[at]);
    if (!isEager && !isOnPath) return [];
    return [
      own,
      ...eagerAlong(target, isOnPath ? along.slice(own.length) : []).map((path) => [...own, ...path]),
    ];
  });
}
