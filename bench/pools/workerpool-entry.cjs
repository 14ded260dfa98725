require('workerpool').worker(require('./work.cjs'));
