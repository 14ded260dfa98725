import { join } from 'node:path';
import { launch } from './sandbox.js';

export const CTRL_C = '\x03';
export const CTRL_Z = '\x1a';

/** Runs a program on a real pseudo-terminal. `output.stdout` is all that reached the screen. */
export function onTerminal(argv, options = {}) {
  const run = launch(['python3', join(import.meta.dirname, 'terminal.py'), ...argv], {
    ...options,
    input: null,
  });
  return { ...run, type: (keys) => run.child.stdin.write(keys) };
}

/** An interactive shell, with job control, in which `node` is this Node. */
export async function shellOnTerminal(cwd) {
  const env = { HISTFILE: '', PATH: `${join(process.execPath, '..')}:${process.env.PATH}` };
  // Set here, since a python3 that is a shell script would drop it from the environment.
  const shell = onTerminal(['env', 'PS1=ready> ', 'bash', '--norc', '-i'], { cwd, env });
  await shell.printed('ready> ');
  return shell;
}
