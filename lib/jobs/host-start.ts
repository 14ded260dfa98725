import { isThenable } from '../async/deferred.js';
import { now, Timer } from '../async/timer.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import type { Launcher } from '../worker/launcher.js';
import { MARK_VARIABLE, type Mark } from '../worker/mark.js';
import type { JobFolder } from './folder.js';

const PID_CHECK_INTERVAL = 10;

/** Starts a job through the host's `executeCommand`. It has no channel to us, only its pid and its folder. */
export function startThroughHost(
  launcher: Launcher,
  folder: JobFolder,
  job: NonNullable<Mark['job']>,
  onPid: (pid: number) => void,
  onFailure: (error: ClprError) => void,
): void {
  const { argv, env, cwd } = launcher.prepare({ role: 'job', job, connected: false });
  const { startTimeout } = launcher.settings;
  const deadline = now() + startTimeout;
  const fail = (cause: unknown): void => {
    const message = `"host.executeCommand" did not start the job: ${messageOf(cause)}`;
    onFailure(new ClprError('CLPR_START_FAILED', message, { cause }));
  };

  const locate = (started?: unknown): void => {
    try {
      const given = typeof started === 'number' ? started : (started as { pid?: unknown } | undefined)?.pid;
      const written = folder.read('pid');
      if (typeof given === 'number' && given > 1) onPid(given);
      else if (written?.attempt === job.attempt) onPid(written.pid);
      else if (now() < deadline) new Timer(PID_CHECK_INTERVAL, locate);
      else throw new Error(`No pid appeared within ${startTimeout} ms. Run the whole command that it gets.`);
    } catch (error) {
      fail(error);
    }
  };

  // The mark goes in the command itself, so that it arrives even if the host passes no environment.
  const command = ['/usr/bin/env', `${MARK_VARIABLE}=${env[MARK_VARIABLE]}`, ...argv];
  try {
    const started = folder.host.executeCommand?.(command, { env, cwd });
    if (isThenable(started)) started.then(locate, fail);
    else locate(started);
  } catch (error) {
    fail(error);
  }
}
