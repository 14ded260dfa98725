import { join } from 'node:path';
import { launch, root, sandbox, script } from './sandbox.js';

export const CLI = join(root, 'dist/cli.js');

const TASKS = script(`
  const clpr = c.newOrchestrator();
  const add = (name, callback) => clpr.addAction({ name, callback });
  console.log('loading');
  add('add', ({ x, y }) => x + y);
  add('echo', (value) => value);
  add('evil\\n\\x1b[2J/../name', () => 1);
  add('evaluate', (source) => eval(source));
  const kind = clpr.addState({ name: 'kind', setup: () => () => 'from a state' });
  add('useState', async () => (await kind.create()).call());
  add('hold', async (value) => {
    console.log('holding');
    fs.appendFileSync('pids', process.pid + '\\n');
    while (value >= 3 && !fs.existsSync('release')) await sleep(5);
    console.error('released');
    return value;
  });
  await clpr.addMain(() => console.log('main ran'));`);

/** A sandbox with tasks.mjs in it, and the command line. */
export function withCli() {
  const box = sandbox();
  box.write('tasks.mjs', TASKS);
  const begin = (args, input?, options?) =>
    launch([process.execPath, CLI, ...args], { cwd: box.folder, input, ...options });
  return { ...box, begin, clpr: (args, input?, options?) => begin(args, input, options).closed };
}
