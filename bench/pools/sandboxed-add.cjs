const { add } = require('./work.cjs');

module.exports = async (job) => add(job.data);
