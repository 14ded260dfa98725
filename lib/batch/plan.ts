import type { Codec } from '../codec/codec.js';
import type { TaskSettings } from '../runner/options.js';
import type { Supervisor } from '../task/supervisor.js';
import type { JournalPlan } from './recorder.js';
import type { Tally } from './tally.js';

export interface BatchPlan {
  action: string;
  codec: Codec;
  /** Throws when no more work may start. */
  supervisor(): Supervisor;
  settings: TaskSettings;
  signal: AbortSignal | undefined;
  ordered: boolean;
  /** Yield failures too, as mapSettled does. */
  settled: boolean;
  /** With `settled`: the first failure cancels the rest, and is the last thing yielded. */
  failFast?: boolean;
  /** The action's arguments, where an input holds more. */
  select?(input: unknown): unknown;
  journal: JournalPlan | undefined;
  /** For a batch that people watch, which publishes its status. */
  progress: BatchProgress | undefined;
}

export interface BatchProgress {
  name: string;
  tally: Tally;
  total(): number | undefined;
  /** Called as the batch begins. What it returns is called as it ends. */
  showBar(): (() => void) | undefined;
}
