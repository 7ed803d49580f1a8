import * as kysely from 'kysely';
import * as root from 'specwise';
import * as sql from 'specwise/sql';
import { jobInSql } from './job.cjs';

await jobInSql(root, sql, kysely);
console.log('done');
