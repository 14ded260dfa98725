import type { Command } from 'commander';
import { Connection } from '../../bullmq/connection.js';
import { aQueueName, type BullmqOptions, DEFAULT_PREFIX, DEFAULT_QUEUE } from '../../bullmq/options.js';
import { QueueWorker } from '../../bullmq/queue-worker.js';
import { aName, check } from '../../errors/check.js';
import type { Resources } from '../../orchestrator/resources.js';
import { escapeControls } from '../escape.js';
import { addJobsFlag, parseTimeLimit } from '../flags.js';
import { complain, say } from '../messages.js';
import { loadScript } from '../script.js';

interface WorkerFlags {
  redis?: string;
  queue?: string;
  prefix?: string;
  jobs?: number;
  lease?: number;
}

/** A second signal finds no listener, and ends the process. */
function firstSignal(): Promise<void> {
  return new Promise((resolve) => {
    const onSignal = (): void => {
      process.off('SIGTERM', onSignal).off('SIGINT', onSignal);
      resolve();
    };
    process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  });
}

async function serve(script: string, flags: WorkerFlags): Promise<void> {
  const hosted = await loadScript(script, flags.jobs);
  const scripts: BullmqOptions =
    hosted.find(({ resources }) => resources.backend)?.resources.backend?.options() ?? {};
  const {
    redis = scripts.connection,
    queue = scripts.queue ?? DEFAULT_QUEUE,
    prefix = scripts.prefix ?? DEFAULT_PREFIX,
    lease = 6000,
  } = flags;
  check('--queue', queue, aQueueName);
  check('--prefix', prefix, aName);
  const actions = new Map<string, Resources>();
  for (const { resources, actions: own } of hosted.toReversed()) {
    resources.backend = undefined;
    resources.publishAs(`clpr worker ${script}`);
    for (const action of own.keys()) actions.set(action, resources);
  }
  let told = '';
  const worker = await Connection.open(
    { ...scripts, connection: redis, queue, prefix },
    (connection) => QueueWorker.open(connection, { lease: Math.ceil(lease), actions, report: complain }),
    ({ message }) => {
      if (message !== told) complain(`${message} Trying again.`);
      told = message;
      return true;
    },
  );
  const stopped = firstSignal();
  say(
    escapeControls(
      `Ready: serving the queue "${queue}" at ${worker.connection.address}, with ${[...actions.keys()].join(', ')}.`,
    ),
  );
  const fault = await Promise.race([stopped, worker.broken]);
  say('Finishing the tasks in hand. A second signal ends them, and they will run again elsewhere.');
  if (!(await worker.drain())) say('Redis does not answer, so the last tasks will run again elsewhere.');
  await Promise.all(hosted.map(({ resources }) => resources.close(false)));
  if (fault) throw fault;
}

export function addWorker(program: Command): void {
  addJobsFlag(program.command('worker'))
    .description("serve a BullMQ queue with a script's actions, on a local pool")
    .argument('<script>', 'a module that exports the functions, or a script that defines the actions')
    .option(
      '--redis <url>',
      "redis://, rediss:// or redis+sentinel:// (default: the script's, CLPR_REDIS_URL or REDIS_URL)",
    )
    .option('--queue <name>', `the queue (default: the script's, or ${DEFAULT_QUEUE})`)
    .option(
      '--prefix <text>',
      `what its keys in Redis start with (default: the script's, or ${DEFAULT_PREFIX})`,
    )
    .option('--lease <time>', 'how long its tasks stay with it if it dies (default: 6s)', parseTimeLimit)
    .addHelpText(
      'after',
      '\nExample:\n  $ CLPR_REDIS_URL=rediss://:secret@queue.example.com clpr worker tasks.mjs -j8',
    )
    .action(serve);
}
