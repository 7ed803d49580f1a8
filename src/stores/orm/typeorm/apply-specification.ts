import type { DeleteQueryBuilder, ObjectLiteral, SelectQueryBuilder, UpdateQueryBuilder } from 'typeorm';
import { InvalidArgumentError } from '../../../rules/expression/errors.js';
import type { Specification } from '../../../rules/specification/specification.js';
import { plainNames } from '../../sql/dialects/names.js';
import { SqlWriter } from '../../sql/translation/sql-writer.js';
import { rowOf } from '../../sql/translation/translator.js';
import type { Fragment } from '../gateway.js';
import { modelCondition } from '../model-condition.js';
import { mappingOf } from '../model.js';
import { dialectOf } from './drivers.js';
import { EntityModels } from './model.js';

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
  if (!main?.hasMetadata)
    throw new InvalidArgumentError(
      "applySpecification() needs a query builder on an entity. Pass repository.createQueryBuilder('alias').",
    );
  const { expressionMap } = builder;
  const dialect = dialectOf(builder.connection);
  const writer = new SqlWriter(dialect, plainNames(dialect));
  const use = expressionMap.withDeleted ? 'withDeleted' : 'condition';
  const models = new EntityModels(builder.connection, use);
  const source = mappingOf(models.modelOf(main.metadata));
  // An update or delete has no alias, so its columns are qualified by the table's name.
  const qualifier = expressionMap.aliasNamePrefixingEnabled ? main.name : main.metadata.tableName;
  if (expressionMap.queryType !== 'select') writer.writtenTable = source.name;
  const row = rowOf(writer, dialect.quote(qualifier));
  const fragment = modelCondition(specification, 'applySpecification()', source, writer, row);
  // The earlier conditions are bracketed. TypeORM would write `a OR b AND rule`, which lets in rows that fail the rule.
  const { wheres } = expressionMap;
  if (wheres.length > 0)
    expressionMap.wheres = [{ type: 'simple', condition: { operator: 'brackets', condition: wheres } }];
  return builder.andWhere(...withParameters(builder, fragment));
}

/** TypeORM merges the parameters of subqueries into one list, so their names must differ between builders too. */
let lastParameter = 0;

export function withParameters(
  builder: SelectQueryBuilder<ObjectLiteral>,
  { texts, values }: Fragment,
): [string, ObjectLiteral] {
  const parameters: ObjectLiteral = {};
  const condition = texts.reduce((sql, text, index) => {
    // TypeORM 0.3.0 prints its parameters as JSON, which has no bigints. Their digits are safe in SQL.
    const value = values[index - 1];
    if (typeof value === 'bigint') return `${sql}(${String(value)})${text}`;
    let parameter: string;
    do parameter = `specwise_${++lastParameter}`;
    while (builder.hasParameter(parameter));
    parameters[parameter] = value;
    return `${sql}:${parameter}${text}`;
  });
  return [condition, parameters];
}
