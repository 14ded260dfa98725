import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../../async/abort.js';
import { deferred } from '../../async/deferred.js';
import { now } from '../../async/timer.js';
import { sharedBuffer } from '../../codec/segment.js';
import { exec } from '../../command/exec.js';
import { spawn } from '../../command/spawn.js';
import { messageOf } from '../../errors/clpr-error.js';
import { tempDir } from '../../fs/temporary.js';
import { withLock } from '../../lock/lock.js';
import { addon, addonPath } from '../../native/addon.js';
import { usableCpus } from '../../pool/cpus.js';
import { newPatient, type Patient } from './actions.js';

export interface Finding {
  name: string;
  ok: boolean;
  /** What it found, or why it failed. */
  detail: string;
}

const PATIENCE = 15_000;
const CLEAN_UP_TIME = 3000;

function expect(holds: boolean, fault: string): void {
  if (!holds) throw new Error(fault);
}

const since = (start: number): string => `${(now() - start).toFixed(1)} ms`;

/** Each returns what it found, or throws. */
const CHECKS: Record<string, (patient: Patient) => Promise<string>> = {
  addon: async () => addonPath(),

  async spawn() {
    const { stdout, usage } = await exec(['/bin/sh', '-c', 'cat'], { input: 'hello' });
    expect(stdout === 'hello', `A command printed ${JSON.stringify(stdout)} for "hello".`);
    return `a command took ${usage.wallTime.toFixed(1)} ms`;
  },

  async 'exit watch'() {
    const child = spawn(['sleep', '60'], { reject: false });
    child.kill('SIGSTOP');
    await sleep(50);
    expect(child.isAlive(), 'A process that was only stopped was taken for ended.');
    const start = now();
    process.kill(child.pid, 'SIGKILL');
    expect((await child.wait()).signal === 'SIGKILL', 'The end of a process was reported wrongly.');
    return `an end was seen after ${since(start)}`;
  },

  async workers({ clpr }) {
    const start = now();
    await clpr.ready();
    return `one started in ${since(start)}`;
  },

  async 'shared memory'({ fill }) {
    const shared = sharedBuffer(2 ** 20);
    await fill.run(shared);
    expect(shared.at(-1) === 7, "A worker's write to a shared buffer was not seen.");
    const copied = await fill.run(Buffer.alloc(3 * 2 ** 20));
    expect(copied.equals(Buffer.alloc(3 * 2 ** 20, 7)), 'A large value did not arrive whole.');
    return `${addon().segmentLimit()} shared buffers at most`;
  },

  async locks({ canLock }) {
    await using folder = await tempDir();
    const path = `${folder.path}/file`;
    expect(!(await withLock(path, () => canLock.run(path))), 'Two processes held one lock.');
    expect(await canLock.run(path), 'A lock stayed held after its release.');
    return 'two processes exclude each other';
  },

  async states({ counter, count }) {
    await using calls = await counter.create([], { name: 'calls' });
    await count.run();
    expect((await calls.call()) === 2, "A worker's call did not reach the state.");
    return 'a worker and its parent reach one state';
  },

  async 'clean-up'({ hold }) {
    const reported = deferred<unknown>();
    const killed = hold.run(undefined, { onProgress: reported.resolve });
    const [worker, command, folder] = (await Promise.race([reported.promise, killed])) as [
      number,
      number,
      string,
    ];
    const start = now();
    process.kill(worker, 'SIGKILL');
    await killed.catch(ignore);
    while ((addon().isAlive(command) || existsSync(folder)) && now() - start < CLEAN_UP_TIME) await sleep(5);
    expect(
      !addon().isAlive(command),
      `Process ${command} outlived the worker that started it, which was killed.`,
    );
    expect(!existsSync(folder), `${folder} outlived the worker that made it, which was killed.`);
    return `a killed worker's command and folder went in ${since(start)}`;
  },

  async limits() {
    // dash has another flag for processes.
    const { stdout } = await exec(['/bin/sh', '-c', 'ulimit -n; ulimit -u 2>/dev/null || ulimit -p']);
    const [descriptors, processes] = stdout.split('\n');
    const { totalmem } = process.getBuiltinModule('node:os');
    const memory = Math.min(process.constrainedMemory() || Number.POSITIVE_INFINITY, totalmem());
    return `${usableCpus()} usable CPUs, ${(memory / 2 ** 30).toFixed(1)} GiB, ${descriptors} descriptors, ${processes} processes`;
  },
};

/** Really tries each thing, with workers that run `entry`. It stops after the first if the addon does not load. */
export async function* examine(entry: string): AsyncGenerator<Finding> {
  const patient = newPatient({ entry, args: [] });
  try {
    for (const [name, check] of Object.entries(CHECKS)) {
      const late = sleep(PATIENCE).then(() => Promise.reject(new Error(`No answer in ${PATIENCE} ms.`)));
      const finding = await Promise.race([check(patient), late]).then(
        (detail) => ({ name, ok: true, detail }),
        (error) => ({ name, ok: false, detail: messageOf(error) }),
      );
      yield finding;
      if (name === 'addon' && !finding.ok) return;
    }
  } finally {
    await patient.clpr.close({ force: true });
  }
}
