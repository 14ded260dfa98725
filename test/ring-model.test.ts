// Runs the real Channel, FrameReader and FrameWriter of a parent and a worker over a ring of 64 words, through
// every order of their callbacks and native calls. The bound is the tasks that each case lists.
// test/native/ring_test.cc covers races inside one native call.

import { expect, onTestFinished, test, vi } from 'vitest';
import { Channel } from '../lib/channel/channel.js';
import { Frame } from '../lib/channel/frames.js';
import { Block } from '../lib/codec/block.js';
import { SharedRing } from './support/fake-ring.js';
import { ask, explore } from './support/interleavings.js';

vi.mock('../lib/native/addon.js', async () => {
  const { fakeAddon } = await import('./support/fake-ring.js');
  return { addon: () => fakeAddon };
});
vi.mock('../lib/async/timer.js', () => ({ now: () => 0, onNextTurn: (callback) => setImmediate(callback) }));
// The fake ring lets any spin fail, which covers every state of the real Spinner's back-off.
vi.mock('../lib/channel/spinner.js', () => ({
  Spinner: class {
    spin = (ring, wants) => !current.plan().coarse && ring.spin(wants);
  },
}));
// Zeroed, or leftover bytes would make equal states look different.
vi.mock('../lib/codec/block.js', async (original) => {
  const real = await original();
  return { ...real, allocate: (words) => new real.Block(new ArrayBuffer(words * 4), 0, words) };
});

const wordOf = (kind, id, index) => kind * 1000 + id * 100 + index;

function makeValue(kind, id, size) {
  const block = new Block(new ArrayBuffer(size * 4), 0, size);
  for (let index = 0; index < size; index++) block.words[index] = wordOf(kind, id, index);
  return { block, start: 0, end: size };
}

function checkFrame(frame, kind, id, size) {
  const words = frame.block.words.subarray(frame.start, frame.end);
  const intact = words.length === size && words.every((word, index) => word === wordOf(kind, id, index));
  if (frame.kind !== kind || frame.id !== id || !intact)
    throw new Error(
      `Frame ${id} of kind ${kind} arrived as frame ${frame.id} of kind ${frame.kind}: [${words}].`,
    );
}

/** The end whose code is running. */
let current: End;

/** A process with one channel, and an event loop that may run any ready callback next. */
abstract class End {
  readonly immediates = [];
  readonly channel: Channel;

  constructor(
    side,
    // A function, so that the explorer does not copy it with each state.
    readonly plan: () => typeof DEFAULTS,
  ) {
    current = this;
    this.channel = new Channel(0, 0, side, 0, this);
  }

  /** The names of its own methods that the event loop could call now. */
  abstract readyEvents(): string[];

  runCallback() {
    current = this;
    const due = this.immediates.length > 0 ? ['immediate'] : [];
    this[ask('choose', 'bell', ...due, ...this.readyEvents())]();
  }

  bell() {
    this.channel.watcher.onReady();
  }

  immediate() {
    this.immediates.shift()();
  }

  // Spinning is optional in the fake ring, so this covers an end that expects nothing too.
  expectsFrame() {
    return true;
  }
}

/** Like lib/worker/worker-process.ts under a pool: it always wants frames, and never blocks. */
class Parent extends End {
  sent = 0;
  reports = 0;
  results = 0;
  drained = false;

  get finished() {
    return this.results === this.plan().tasks.length;
  }

  readyEvents() {
    const { tasks, ahead, drainsEarly } = this.plan();
    const maySubmit = this.sent < Math.min(tasks.length, this.results + ahead);
    return [...(maySubmit ? ['submit'] : []), ...(drainsEarly && !this.drained ? ['drainEarly'] : [])];
  }

  submit() {
    const id = this.sent++;
    this.channel.send(Frame.task, id, 0, 0, 0, makeValue(Frame.task, id, this.plan().tasks[id].argument));
    this.channel.flush();
    this.skipTakenBack();
  }

  skipTakenBack() {
    while (this.results < this.sent && this.plan().tasks[this.results].takenBack) this.results++;
  }

  /** As before a kill: frames are taken outside a turn, and nothing is flushed. */
  drainEarly() {
    this.drained = true;
    this.onTurn();
  }

  wantsFrames() {
    return true;
  }

  onTurn() {
    const { channel } = this;
    const { tasks } = this.plan();
    while (channel.receive()) {
      if (channel.frame.kind === Frame.progress) {
        checkFrame(channel.frame, Frame.progress, this.reports, tasks[this.reports++].progress);
      } else {
        checkFrame(channel.frame, Frame.result, this.results, tasks[this.results++].result);
        this.skipTakenBack();
      }
    }
  }
}

/** Like lib/pool/serve.ts. */
class Worker extends End {
  started = 0;
  settled = 0;

  get finished() {
    return this.settled === this.plan().tasks.length;
  }

  readyEvents() {
    return this.started > this.settled ? ['finishLater'] : [];
  }

  wantsFrames() {
    return this.started - this.settled < this.plan().tasksAtOnce && !this.channel.backlogged;
  }

  onTurn() {
    while (this.wantsFrames() && this.channel.receive()) {
      this.start();
      if (!this.hasTimeLeft()) return;
    }
  }

  hasTimeLeft() {
    return this.wantsFrames() && ask('choose', 'time left', 'slice over') === 'time left';
  }

  start() {
    const id = this.started++;
    const { tasks, sync } = this.plan();
    checkFrame(this.channel.frame, Frame.task, id, tasks[id].argument);
    if (tasks[id].progress !== undefined) this.post(Frame.progress, id, tasks[id].progress);
    if (tasks[id].takenBack) this.settled++;
    else if (tasks[id].sync ?? sync) this.finish();
    // A frame must hold until the next receive, whatever was sent meanwhile.
    checkFrame(this.channel.frame, Frame.task, id, tasks[id].argument);
  }

  finish() {
    const id = this.settled++;
    this.post(Frame.result, id, this.plan().tasks[id].result);
  }

  finishLater() {
    this.finish();
    this.channel.wake();
    if (this.hasTimeLeft()) this.onTurn();
  }

  post(kind, id, size) {
    this.channel.post(kind, id, makeValue(kind, id, size));
    if (this.plan().blocks) this.channel.flushSync();
  }
}

const DEFAULTS = {
  tasks: [],
  /** How many tasks the parent may have sent and not had answered. */
  ahead: 1,
  tasksAtOnce: 1,
  sync: false,
  /** The worker calls flushSync after each frame. */
  blocks: false,
  drainsEarly: false,
  /** Bounds a large case: no spins, no stray bells, and no preemption between two publishes in a row. */
  coarse: false,
};

function expectNoFault(options) {
  vi.stubGlobal('setImmediate', (callback) => current.immediates.push(callback));
  onTestFinished(() => void vi.unstubAllGlobals());
  const plan = { ...DEFAULTS, ...options };
  const [parent, worker] = [new Parent(0, () => plan), new Worker(1, () => plan)];
  const fault = explore({ parent, worker }, new SharedRing(plan.coarse));
  if (fault) expect.fail(fault);
}

// Sizes in words. 3 is the largest single frame, 9 fills half the ring, 18 leaves room for one more chunk,
// 19 does not, and 22 is the first that does not fit.
const withArguments = (...sizes) => sizes.map((argument) => ({ argument, result: 0 }));
const withResults = (...sizes) => sizes.map((result) => ({ argument: 0, result }));
const echoes = (...sizes) => sizes.map((size) => ({ argument: size, result: size }));
const behindAsync = (second) => withArguments(0, 21, 4).with(1, { argument: 21, result: 0, ...second });

const CASES = {
  ...Object.fromEntries(
    [3, 4, 9, 18, 19, 21, 22].flatMap((size) => [
      [`an argument of ${size} words, and then another`, { tasks: withArguments(size, 4) }],
      [`a result of ${size} words, and then another`, { tasks: withResults(size, 4) }],
    ]),
  ),
  'sync tasks whose arguments fill the ring': { tasks: withArguments(21, 21), sync: true, coarse: true },
  'arguments sent ahead': { tasks: withArguments(21, 4), ahead: 2, coarse: true },
  // In these three, the worker may receive the second task as the first one settles, outside any turn.
  'a large async task behind an async one': { tasks: withArguments(0, 21, 4), ahead: 2, coarse: true },
  'a large sync task behind an async one': { tasks: behindAsync({ sync: true }), ahead: 2, coarse: true },
  'a large cancelled task behind an async one': {
    tasks: behindAsync({ takenBack: true }),
    ahead: 2,
    coarse: true,
  },
  'single frames that wrap with padding': { tasks: echoes(2, 3, 2, 3, 2, 3, 2, 3, 3, 1), sync: true },
  'both rings full at once': {
    tasks: [
      { argument: 0, result: 22 },
      { argument: 22, result: 0 },
    ],
    ahead: 2,
    sync: true,
    coarse: true,
  },
  'two tasks at once': {
    tasks: [
      { argument: 0, result: 22 },
      { argument: 4, result: 0 },
    ],
    ahead: 2,
    tasksAtOnce: 2,
    coarse: true,
  },
  'a progress value that fills the ring': { tasks: [{ argument: 3, progress: 21, result: 4 }] },
  'a parent that drains outside a turn': { tasks: withResults(21, 4), drainsEarly: true },
};

const BLOCKING_CASES = {
  'a sync result larger than the ring': { tasks: withResults(25, 4), sync: true },
  'an async result larger than the ring': { tasks: withResults(25, 4) },
  'both rings full at once': CASES['both rings full at once'],
  'two tasks at once': CASES['two tasks at once'],
  'a progress value larger than the ring': { tasks: [{ argument: 3, progress: 22, result: 4 }] },
};

test.each(Object.keys(CASES))('every interleaving delivers every value: %s', (name) => {
  expectNoFault(CASES[name]);
});

test.runIf('flushSync' in Channel.prototype).each(Object.keys(BLOCKING_CASES))(
  'a worker that blocks in flushSync is always woken: %s',
  (name) => {
    expectNoFault({ ...BLOCKING_CASES[name], blocks: true });
  },
);
