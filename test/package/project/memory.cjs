const { MemoryStore } = require('specwise/memory');

require('./job.cjs')
  .job(require('specwise'), new MemoryStore())
  .then(() => console.log('done'));
