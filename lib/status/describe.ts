// Short texts for what a task works on, and for why it failed.

import { bytesOf, payloadOf, sizeOf } from '../codec/block.js';
import { decode } from '../codec/decoder.js';
import type { Task } from '../runner/task.js';
import { formatBytes } from './units.js';

const LARGEST_DECODED = 2 ** 18;
const LONGEST_ITEM = 300;
const LONGEST_MESSAGE = 2000;

export function shorten(text: string, most: number = LONGEST_ITEM): string {
  return text.length > most ? `${text.slice(0, most - 3).replace(/[\ud800-\udbff]$/, '')}...` : text;
}

function inspect(value: unknown): string {
  const limits = { depth: 2, maxArrayLength: 10, maxStringLength: LONGEST_ITEM, compact: true };
  const { inspect } = process.getBuiltinModule('node:util');
  return typeof value === 'string'
    ? value
    : inspect(value, { ...limits, breakLength: Number.POSITIVE_INFINITY });
}

/** Returns a function that works after the task has settled. Most failures are never shown, and so never decoded. */
export function captureItem(task: Task): () => string {
  const [label, size] = [task.label?.(), sizeOf(task)];
  if (label !== undefined) return () => shorten(label);
  const summary = `(${'index' in task ? `item ${task.index}, ` : ''}${task.shared ? 'shared memory' : formatBytes(size)})`;
  if (task.shared || size > LARGEST_DECODED) return () => summary;
  const copy = new Uint8Array(bytesOf(task));
  return () => {
    try {
      const value = decode(payloadOf(copy));
      return value === undefined ? '' : shorten(inspect(value));
    } catch {
      return summary;
    }
  };
}

export function describeReason(reason: unknown): string {
  try {
    if (!(reason instanceof Error)) return shorten(inspect(reason), LONGEST_MESSAGE);
    const name = reason.name === 'ClprError' ? '' : `${reason.name}: `;
    return shorten(`${name}${reason.message}`, LONGEST_MESSAGE);
  } catch {
    // The caller's own error class may have getters that throw.
    return 'An error that cannot be shown';
  }
}
