// A counter in another process, as a clpr state or behind child_process.fork.

const counter = (total) => (by) => (total += by);

if (process.send) {
  const raise = counter(0);
  process.on('message', (by) => process.send(raise(by)));
} else {
  exports.clpr = require('clpr').newOrchestrator({ entry: __filename, concurrency: 2 });
  exports.counter = exports.clpr.addState({
    name: 'counter',
    setup: (total) => [counter(total), process.pid],
  });
}
