import type { DeleteQueryBuilder, ObjectLiteral, SelectQueryBuilder, UpdateQueryBuilder } from 'typeorm';
import { InvalidArgumentError } from '../../../rules/expression/errors.js';
import type { Specification } from '../../../rules/specification/specification.js';
import { dialectNamed } from '../../sql/dialects/index.js';
import { plainNames } from '../../sql/dialects/names.js';
import { SqlWriter } from '../../sql/translation/sql-writer.js';
import { rowOf } from '../../sql/translation/translator.js';
import type { Fragment } from '../gateway.js';
import { modelCondition } from '../model-condition.js';
import { mappingOf } from '../model.js';
import { dialectNameOf, EntityModels } from './model.js';

/**
 * Narrows a TypeORM query to the entities that satisfy a rule, and returns the same builder. Relations need no
 * join. A later `where()` replaces the rule and a later `orWhere()` widens it, so go on with `andWhere()`.
 *
 * @example
 * await applySpecification(dataSource.createQueryBuilder(Order, 'order'), new OrdersOver(500)).getMany();
 */
export function applySpecification<T extends ObjectLiteral>(
  queryBuilder: SelectQueryBuilder<T>,
  specification: Specification<NoInfer<T>>,
): SelectQueryBuilder<T>;
export function applySpecification<T extends ObjectLiteral>(
  queryBuilder: UpdateQueryBuilder<T>,
  specification: Specification<NoInfer<T>>,
): UpdateQueryBuilder<T>;
export function applySpecification<T extends ObjectLiteral>(
  queryBuilder: DeleteQueryBuilder<T>,
  specification: Specification<NoInfer<T>>,
): DeleteQueryBuilder<T>;
export function applySpecification(given: unknown, specification: unknown): unknown {
  const builder = given as SelectQueryBuilder<ObjectLiteral>;
  const main = (given as Partial<typeof builder> | undefined)?.expressionMap?.mainAlias;
  if (!main?.hasMetadata) {
    throw new InvalidArgumentError(
      "applySpecification() needs a query builder on an entity. Pass repository.createQueryBuilder('alias').",
    );
  }
  const { expressionMap } = builder;
  const name = dialectNameOf(builder.connection);
  const dialect = dialectNamed(name);
  const writer = new SqlWriter(dialect, plainNames(dialect));
  const source = mappingOf(
    new EntityModels(
      name,
      builder.connection.driver,
      expressionMap.withDeleted ? 'withDeleted' : 'condition',
    ).modelOf(main.metadata),
  );
  // Updates and deletes have no alias.
  const qualifier = expressionMap.aliasNamePrefixingEnabled ? main.name : main.metadata.tableName;
  const row = rowOf(writer, dialect.quote(qualifier));
  const [condition, parameters] = withParameters(
    builder,
    modelCondition(specification, 'applySpecification()', source, writer, row),
  );
  // TypeORM writes `a OR b AND rule`, which would let in rows that the rule refuses.
  const { wheres } = expressionMap;
  if (wheres.length > 0)
    expressionMap.wheres = [{ type: 'simple', condition: { operator: 'brackets', condition: wheres } }];
  return builder.andWhere(condition, parameters);
}

/** Parameters of subqueries end up in one list, so their names must differ between builders too. */
let lastParameter = 0;

export function withParameters(
  builder: SelectQueryBuilder<ObjectLiteral>,
  { texts, values }: Fragment,
): [string, ObjectLiteral] {
  const parameters: ObjectLiteral = {};
  const condition = texts.reduce((sql, text, index) => {
    let parameter: string;
    do parameter = `specwise_${++lastParameter}`;
    while (builder.hasParameter(parameter));
    parameters[parameter] = values[index - 1];
    return `${sql}:${parameter}${text}`;
  });
  return [condition, parameters];
}
