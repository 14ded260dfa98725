// What `clpr doctor` runs in other processes.

import { spawn } from '../../command/spawn.js';
import { tempDir } from '../../fs/temporary.js';
import { tryLock } from '../../lock/lock.js';
import type { Action } from '../../orchestrator/action.js';
import type { OrchestratorOptions } from '../../orchestrator/options.js';
import { newOrchestrator, type Orchestrator } from '../../orchestrator/orchestrator.js';
import type { StateKind } from '../../states/kind.js';
import type { State } from '../../states/state.js';

export interface Patient {
  clpr: Orchestrator;
  fill: Action<Buffer, Buffer>;
  canLock: Action<string, boolean>;
  count: Action<void, number>;
  /** Reports its pid, a command's and a temporary folder, and then waits to be killed. */
  hold: Action<undefined, void>;
  counter: StateKind<[], State<() => number, []>>;
}

export function newPatient(options: OrchestratorOptions = {}): Patient {
  const clpr = newOrchestrator({ ...options, name: 'doctor', concurrency: 1 });
  return {
    clpr,
    fill: clpr.addAction({ name: 'fill', callback: (bytes: Buffer) => bytes.fill(7) }),
    canLock: clpr.addAction({
      name: 'canLock',
      callback(path: string): boolean {
        const held = tryLock(path);
        held?.release();
        return held !== undefined;
      },
    }),
    count: clpr.addAction({
      name: 'count',
      callback: async () => (await clpr.state<() => number>('calls')).call(),
    }),
    hold: clpr.addAction({
      name: 'hold',
      async callback(_: undefined, { progress }): Promise<void> {
        progress([process.pid, spawn(['sleep', '60']).pid, (await tempDir()).path]);
        await new Promise(() => undefined);
      },
    }),
    counter: clpr.addState({
      name: 'counter',
      setup(): () => number {
        let calls = 0;
        return () => ++calls;
      },
    }),
  };
}
