// Loaded before an entry that may not get as far as importing clpr, as with a syntax error.
// It loads clpr only then, so that the entry's own copy is the one that takes the mark.
process.on('uncaughtExceptionMonitor', (error) => {
  if (!process.env.CLPR_WORKER) return;
  const { runtime }: typeof import('./orchestrator/boot.js') = require('./orchestrator/boot.js');
  runtime?.die(error);
});
