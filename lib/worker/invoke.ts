import { isThenable } from '../async/deferred.js';
import { emptyPayload, type Payload } from '../codec/block.js';
import { packThrown } from '../codec/thrown.js';
import { TaskContext } from './context.js';
import { lineage } from './lineage.js';
import type { Runnable } from './registry.js';

export interface Outcomes {
  /** The payload holds only during the call. */
  settle(id: number, succeeded: boolean, value: Payload): void;
}

const outcome = emptyPayload();

function succeed(action: Runnable, id: number, context: TaskContext, value: unknown, to: Outcomes): void {
  try {
    action.codec.write(value, outcome, 'result', action.name);
  } catch (error) {
    fail(id, context, error, to);
    return;
  }
  finish(id, context, true, outcome, to);
  // A large result must not stay in memory until the next one.
  if (outcome.end - outcome.start > 4096) Object.assign(outcome, emptyPayload());
}

function fail(id: number, context: TaskContext, error: unknown, to: Outcomes): void {
  finish(id, context, false, packThrown(error), to);
}

function finish(id: number, context: TaskContext, succeeded: boolean, value: Payload, to: Outcomes): void {
  lineage.running--;
  TaskContext.end(context);
  to.settle(id, succeeded, value);
}

/** Runs one task. A synchronous action settles before this returns, with no promise made. */
export function invoke(
  action: Runnable,
  id: number,
  args: Payload,
  context: TaskContext,
  to: Outcomes,
): void {
  const { callback } = action;
  let value: unknown;
  lineage.running++;
  try {
    value = callback(action.codec.read(args, 'arguments', action.name), context);
    if (isThenable(value)) {
      settleLater(action, id, context, value, to);
      return;
    }
  } catch (error) {
    fail(id, context, error, to);
    return;
  }
  succeed(action, id, context, value, to);
}

// Apart, because these closures would cost every call of `invoke` an allocation.
function settleLater(action: Runnable, id: number, context: TaskContext, later: unknown, to: Outcomes): void {
  Promise.resolve(later).then(
    (value) => succeed(action, id, context, value, to),
    (error) => fail(id, context, error, to),
  );
}
