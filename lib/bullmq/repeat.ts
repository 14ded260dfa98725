// Sends a command again until Redis takes it. BullMQ would drop it, fail the task, or try again with no pause.

import type { QueueBase } from 'bullmq';
import { Timer } from '../async/timer.js';
import { isWorthRepeating } from './refusals.js';

const PAUSE = 250;

export interface Repetition {
  isOver(): boolean;
  onRefused(error: unknown): void;
  /** It is not sent again: it worked, or failed for a reason that is not Redis's state. */
  onEnd?(worked: boolean): void;
}

export function pause(): Promise<void> {
  return new Promise((resolve) => new Timer(PAUSE, resolve));
}

export async function repeat<Value>(command: () => Promise<Value>, how: Repetition): Promise<Value> {
  for (;;) {
    try {
      const value = await command();
      how.onEnd?.(true);
      return value;
    } catch (error) {
      if (!isWorthRepeating(error) || how.isOver()) {
        how.onEnd?.(false);
        throw error;
      }
      how.onRefused(error);
      await pause();
    }
  }
}

export type Step = keyof ReturnType<QueueBase['getBackend']>;

/** Makes these steps of a part of BullMQ repeat. */
export function repeatSteps(part: QueueBase, steps: readonly Step[], how: Repetition): void {
  const backend = part.getBackend();
  for (const step of steps) {
    const once = Reflect.get(backend, step) as (...args: unknown[]) => Promise<unknown>;
    Reflect.set(backend, step, (...args: unknown[]) => repeat(() => once.apply(backend, args), how));
  }
}
