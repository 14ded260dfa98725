// Loaded before an entry that may not get as far as importing clpr, as with a syntax error.
// It loads clpr only then, since the entry may have a copy of its own.
process.on('uncaughtExceptionMonitor', (error) => {
  const taken: { served?: boolean } | undefined = Reflect.get(globalThis, Symbol.for('clpr.worker'));
  if (taken ? taken.served : !process.env.CLPR_WORKER) return;
  const { runtime }: typeof import('./orchestrator/boot.js') = require('./orchestrator/boot.js');
  runtime?.die(error);
});
