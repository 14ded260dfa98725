// The work that every pool runs.

exports.add = ({ x, y }) => x + y;
exports.echo = (value) => value;
exports.pid = () => process.pid;

/** A fixed amount of arithmetic, so that a worker which loses its core takes longer. */
exports.crunch = (rounds) => {
  let state = 1;
  for (let i = 0; i < rounds; i++) state = (Math.imul(state, 1664525) + 1013904223) | 0;
  return state;
};

exports.busy = (milliseconds) => {
  for (const end = performance.now() + milliseconds; performance.now() < end; );
  return milliseconds;
};

exports.numbers = function* ({ count, padding }) {
  for (let n = 0; n < count; n++) yield padding ? { n, text: 'x'.repeat(padding) } : { n };
};

exports.addAll = (pairs) => pairs.map(exports.add);
exports.gzip = (bytes) => process.getBuiltinModule('node:zlib').gzipSync(bytes);

/** Changes a view's two ends in place, so that the time is that of getting it here. */
exports.touch = ({ view, value }) => {
  view[0] = view[view.length - 1] = value;
  return view.length;
};
