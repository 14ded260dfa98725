import { join } from 'node:path';
import xterm from '@xterm/headless';
import { expect } from 'vitest';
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

/** Puts a terminal emulator behind a program from `onTerminal`, to read what a user would see. */
export function withScreen(run) {
  const emulator = new xterm.Terminal({ rows: 24, cols: 100, allowProposedApi: true });
  emulator.write(run.output.stdout);
  run.child.stdout.on('data', (text) => emulator.write(text));
  const lines = () => {
    const { active } = emulator.buffer;
    const lineAt = (_, row) =>
      active
        .getLine(active.viewportY + row)
        .translateToString(true, 0, emulator.cols)
        .trimEnd();
    return Array.from({ length: emulator.rows }, lineAt);
  };
  const screen = () => expect.poll(() => lines().join('\n'), { timeout: 20_000, interval: 10 });
  const resize = (rows, columns) => {
    emulator.resize(columns, rows);
    run.type(`\0${rows},${columns};`);
  };
  return { ...run, emulator, lines, screen, shows: (text) => screen().toMatch(text), resize };
}

/** An interactive shell, with job control, in which `node` is this Node. */
export async function shellOnTerminal(cwd) {
  const env = { HISTFILE: '', PATH: `${join(process.execPath, '..')}:${process.env.PATH}` };
  // Set here, since a python3 that is a shell script would drop it from the environment.
  const shell = onTerminal(['env', 'PS1=ready> ', 'bash', '--norc', '-i'], { cwd, env });
  await shell.printed('ready> ');
  return shell;
}
