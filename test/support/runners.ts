// Each runner behind one face: call(name, args, options), stats() and close(), with `places` tasks at once.

import { existsSync, readFileSync } from 'node:fs';
import { bullmq } from 'clpr/bullmq';
import { onTestFinished } from 'vitest';
import { Codec } from '../../lib/codec/codec.js';
import { CommandRunner } from '../../lib/command/command-runner.js';
import { CommandTask, packWords } from '../../lib/command/command-task.js';
import { useAddonAt } from '../../lib/native/addon.js';
import { taskSettings } from '../../lib/runner/options.js';
import { Supervisor } from '../../lib/task/supervisor.js';
import { create } from '../fixtures/conformance.mjs';
import { CLI } from './cli.js';
import { startRedis } from './redis.js';
import { launch, root, sandbox, until } from './sandbox.js';

const FIXTURE = `${root}/test/fixtures/conformance.mjs`;

useAddonAt(`${root}/build/Release/clpr.node`);

function withFolder() {
  const box = sandbox();
  const file = box.path('stderr');
  const workerStderr = () => (existsSync(file) ? readFileSync(file, 'utf8') : '');
  return { ...box, env: { CONFORMANCE_STDERR: file }, workerStderr };
}

function withOrchestrator(options, box = withFolder()) {
  const { clpr, actions } = create({
    args: [],
    env: box.env,
    databasePath: box.path('db'),
    killGrace: 3000,
    ...options,
  });
  onTestFinished(() => clpr.close({ force: true }));
  const call = (name, args?, given?) => actions[name].run(args, given);
  return { ...box, clpr, call, stats: () => clpr.stats(), close: () => clpr.close() };
}

class FixtureCommand extends CommandTask {
  constructor(action, args, options, resolve, reject) {
    super(action, taskSettings(options));
    let [stdout, stderr] = ['', ''];
    this.launch = () => {
      stdout = '';
      return { argv: packWords([process.execPath, FIXTURE, '--command', JSON.stringify([action, args])]) };
    };
    this.onOutput = (fd, bytes) => {
      if (fd === 1) stdout += bytes;
      else stderr += bytes;
    };
    this.onExit = () => {};
    this.succeed = () => resolve(JSON.parse(stdout));
    this.fail = (reason) =>
      reject(reason?.code === 'CLPR_COMMAND_FAILED' ? Object.assign(reason, { stderr }) : reason);
  }
}

export const runners = {
  pool: async (places = 1) => withOrchestrator({ concurrency: places }),

  async jobs(places = 1) {
    const made = withOrchestrator({ maxJobs: places });
    return { ...made, call: (name, args?, given?) => made.clpr.startAction(name, args, given).wait() };
  },

  async bullmq(places = 1) {
    const box = withFolder();
    const { url } = await startRedis();
    const argv = [process.execPath, CLI, 'worker', FIXTURE, '--redis', url, `-j${places}`];
    const worker = launch(argv, { env: box.env });
    await until(() => box.workerStderr().includes('Ready'));
    const made = withOrchestrator({ backend: bullmq({ connection: url }) }, box);
    const close = async () => {
      await made.close();
      worker.child.kill('SIGTERM');
      await worker.exited;
    };
    return { ...made, close };
  },

  async commands(places = 1) {
    const settings = { width: places, captured: true, terminal: false, inherited: [], sendsAhead: true };
    const supervisor = new Supervisor((sink) => new CommandRunner(sink, settings), new Codec({}));
    const box = withFolder();
    onTestFinished(() => {
      supervisor.cancelAll(() => new Error('The test is over.'));
      return supervisor.runner.close(true);
    });
    const call = (name, args?, options = {}) =>
      new Promise((resolve, reject) => {
        supervisor.submit(new FixtureCommand(name, args, options, resolve, reject), options.signal);
        supervisor.flush();
      });
    const close = () => supervisor.drain().then(() => supervisor.runner.close(false));
    return { ...box, call, stats: () => supervisor.counts(), close };
  },
};
