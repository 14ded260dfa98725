import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { readPublished } from '../../status/reader.js';
import { escapeControls } from '../escape.js';
import { addDatabaseFlag, type DatabaseFlags } from '../flags.js';
import { say } from '../messages.js';
import { output } from '../output.js';
import { Board } from '../top/board.js';
import { runLive } from '../top/live.js';
import { plainView } from '../top/view.js';

interface TopFlags extends DatabaseFlags {
  json?: boolean;
  watch?: boolean;
}

const INTERVAL = 1000;

function snapshot(report: (message: string) => void): string {
  const all = readPublished(report).map(({ status, responding }) => ({ ...status, responding }));
  // JSON leaves some control characters raw, and this may reach a terminal.
  return escapeControls(JSON.stringify(all));
}

async function top(flags: TopFlags): Promise<void> {
  const board = new Board(flags);
  if (!flags.json && output.outlet.isTerminal && process.stdin.isTTY && process.env.TERM !== 'dumb')
    return runLive(board, INTERVAL);
  for (let said: string[] = []; ; await sleep(INTERVAL)) {
    const messages: string[] = [];
    const report = (message: string): void => void messages.push(message);
    output.line(flags.json ? snapshot(report) : plainView(board.read(report)));
    for (const message of messages) if (!said.includes(message)) say(escapeControls(message));
    said = messages;
    if (!flags.watch) return;
    await output.drained();
  }
}

export function addTop(program: Command): void {
  addDatabaseFlag(program.command('top'))
    .description('watch your running batches, pools and jobs')
    .option('--json', 'print the batches and pools as one line of JSON')
    .option('--watch', 'with --json, or with no terminal: print again each second')
    .addHelpText(
      'after',
      `
Keys: up and down select, f or Enter opens the failures, s stops, q quits.

Examples:
  $ clpr top
  $ clpr top --json --watch | jq -c '.[] | {name, completed, rate}'`,
    )
    .action(top);
}
