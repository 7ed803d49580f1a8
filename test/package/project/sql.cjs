require('./job.cjs')
  .jobInSql(require('specwise'), require('specwise/sql'), require('kysely'))
  .then(() => console.log('done'));
