// How lib/ is cut into the files of dist/. Each file costs a worker time, and so does each kilobyte,
// so `core` holds all that a pool worker runs and no more. It loads the other chunks on first use.

import { readFileSync } from 'node:fs';

/** The first that matches. A chunk may import any other, so long as only `core` closes a cycle. */
const CHUNKS = [
  ['unpack', /^(bundle\/unpack|paths\/cache-folder)/],
  ['source-build', /^native\/(source-build|build-folder)/],
  ['terminal', /^cli\/(main|arguments|escape|messages|nohup|outlet|output|size)\./],
  ['output-journal', /^cli\/engine\/output-journal/],
  ['engine', /^(cli\/(engine\/|input\/source)|command\/(command-|width))/],
  ['parallel', /^cli\/parallel\//],
  ['xargs', /^cli\/xargs\//],
  ['each', /^cli\/(commands\/each|template|program|flags|batch-report|counted-input|input\/)/],
  ['top', /^cli\/top\//],
  ['commands', /^cli\/(?!bin|doctor\/(entry|actions))/],
  ['trace', /^status\/trace/],
  ['status', /^status\/(?!monitor)/],
  ['producer', /^worker\/(producer|task-output)/],
  ['core', /^(errors|async|paths|bundle|native|codec|runner|orchestrator)\//],
  [
    'core',
    /^(pool\/(serve|memory-gauge)|process\/(guardian|process-one|environment|limits|signals|cleanups|memory))\./,
  ],
  ['core', /^(jobs\/(host|database)|batch\/(feed|tally)|states\/(kind|activity))\./],
  [
    'pool',
    /^((pool|task|stream|status)\/|process\/(?!shutdown|pids)|worker\/(worker-process|failures|launcher|node-flags|source-watch))/,
  ],
  ['states', /^(states\/|channel\/(link|listener))/],
  ['core', /^(worker|channel)\//],
  ['system', /^(command|lock|fs|process)\//],
  ['journal', /^batch\/(journal|recorder)/],
  ['batch', /^batch\//],
  ['jobs', /^jobs\//],
];

/** Nothing for the code of an entry point, which each entry point that uses it carries itself. */
export const chunkOf = (file) => CHUNKS.find(([, pattern]) => pattern.test(file.slice('lib/'.length)))?.[0];

export const fileOf = (chunk) => `clpr-${chunk}.js`;

/** These import only functions and classes from other chunks, and load none until one is called. */
export const isLazy = (importer, chunk) =>
  ['unpack', 'output-journal', 'trace', 'status', 'top'].includes(chunk) ||
  (!['core', 'terminal'].includes(chunk) &&
    ['core', 'index', 'batch', 'terminal', 'each', 'parallel'].includes(importer));

/** What stands in one chunk for a module of another. */
export function standIn(file, names, lazy) {
  const chunk = fileOf(chunkOf(file));
  // The plain require is also what a bundler follows.
  const load = `(require('./clpr-load.js').loadChunk('${chunk}') ?? require('./${chunk}'))`;
  if (!lazy) return `export const { ${names.join(', ')} } = ${load};`;
  const source = readFileSync(file, 'utf8');
  const forward = (name) => {
    const isAsync = new RegExp(`export async function ${name}\\b`).test(source);
    return `export function ${name}(...args) {
      try { loaded ??= ${load}; } catch (error) { ${isAsync ? 'return Promise.reject' : 'throw '}(loadFailure(error)); }
      return new.target ? new loaded.${name}(...args) : loaded.${name}(...args);
    }`;
  };
  return [
    "import { loadFailure } from './lib/errors/descriptors.js';",
    'let loaded;',
    ...names.map(forward),
  ].join('\n');
}
