import type { Command } from 'commander';
import { invalid } from '../../errors/check.js';
import { messageOf } from '../../errors/clpr-error.js';
import { Database } from '../../jobs/database.js';
import { resolvePath } from '../../paths/path.js';
import { lineage } from '../../worker/lineage.js';
import { escapeControls } from '../escape.js';
import { addDatabaseFlag, type DatabaseFlags } from '../flags.js';
import { say } from '../messages.js';
import { output } from '../output.js';
import { loadAction } from '../script.js';

function parseArguments(json: string | undefined): unknown {
  try {
    return json === undefined ? undefined : JSON.parse(json);
  } catch (error) {
    throw invalid(
      `The arguments are not JSON: ${messageOf(error)}. Quote them, as in '{"x": 1}' or '"text"'.`,
    );
  }
}

async function start(
  script: string,
  action: string,
  json: string | undefined,
  flags: DatabaseFlags,
): Promise<void> {
  const args = parseArguments(json);
  const { resources } = await loadAction(script, action);
  if (flags.database !== undefined)
    resources.database = new Database(resolvePath(flags.database), resources.database.host);
  // This process is about to end, so the job keeps its own states.
  lineage.brokers.clear();
  // Nor would it see the attempt end, and the script's last trace would be emptied for nothing.
  resources.traceTo(undefined);
  const job = resources.jobs().start(action, args, { killProcessOnEnd: false, log: true });
  if (job.status === 'failed') await job.wait();
  output.line(job.id);
  const { path } = resources.database;
  if (path !== resolvePath(flags.database ?? '.clpr'))
    say(`To reach this job, add --database ${escapeControls(path)}`);
}

export function addStart(program: Command): void {
  addDatabaseFlag(program.command('start'), "the script's databasePath")
    .description('start an action as a detached job, with its output in a log, and print its id')
    .argument('<script>', 'a module that exports the function, or a script that defines the action')
    .argument('<action>', "the action's name")
    .argument('[json]', 'its arguments')
    .addHelpText(
      'after',
      `
Example:
  $ id=$(clpr start tasks.mjs report '{"year": 2025}')
  $ clpr logs -f $id
  $ clpr wait $id`,
    )
    .action(start);
}
