const { newOrchestrator } = require('clpr');
const work = require('./work.cjs');

exports.create = (options) => {
  const clpr = newOrchestrator({ entry: __filename, name: 'bench', ...options });
  const actions = {};
  for (const [name, callback] of Object.entries(work)) actions[name] = clpr.addAction({ name, callback });
  return { clpr, actions };
};

if (process.argv[1] === __filename) exports.create();
