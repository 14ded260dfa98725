import type { Command } from 'commander';
import { packageRoot } from '../../native/package.js';
import { buildAheadOfTime } from '../../native/source-build.js';
import { escapeControls } from '../escape.js';
import { say } from '../messages.js';

export function addRebuild(program: Command): void {
  program
    .command('rebuild')
    .description("compile clpr's native code now, if no prebuild works here")
    .option('--force', 'compile even if a prebuild or an earlier build works')
    .addHelpText('after', '\nExample:\n  $ npm ci && npx clpr rebuild')
    .action(({ force = false }: { force?: boolean }): void => {
      say(`${escapeControls(buildAheadOfTime(packageRoot(), force))} is ready.`);
    });
}
