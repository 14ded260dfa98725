import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PriorityQueue } from '../lib/async/priority-queue.js';
import { cpuQuota } from '../lib/pool/cpus.js';
import { Scheduler } from '../lib/pool/scheduler.js';
import { TaskQueue } from '../lib/task/task-queue.js';
import { range, sandbox } from './support/sandbox.js';

const task = (priority = 0) => ({ id: 0, settled: false, settings: { priority } });

/** Its first task has started. */
function lane() {
  const tasks = [];
  return {
    accepting: true,
    activeAt: 0,
    tasks,
    get load() {
      return tasks.length;
    },
    get hasUnstarted() {
      return tasks.length > 1;
    },
    push: (item) => tasks.push(item),
    recall: (keep) => tasks.splice(Math.max(keep, 1)),
  };
}

function schedule(count, taskTime, laneCount = 2) {
  const queue = new TaskQueue();
  const scheduler = new Scheduler(queue, 1, () => 2);
  const lanes = range(laneCount).map(lane);
  scheduler.lanes.push(...lanes);
  scheduler.observe(taskTime, 1);
  for (const id of range(count)) queue.add({ ...task(), id });
  scheduler.dispatch(0);
  return { queue, scheduler, lanes, loads: () => lanes.map(({ load }) => load) };
}

test('quick tasks are sent far ahead, slow ones one ahead, and few are spread evenly', () => {
  expect(schedule(1000, 0.01).loads()).toEqual([201, 201]);
  expect(schedule(1000, 20).loads()).toEqual([2, 2]);
  expect(schedule(6, 0.01).loads()).toEqual([3, 3]);
});

test('quick tasks use no more lanes than there are cores, and slower ones use all', () => {
  expect(schedule(1000, 0.01, 4).loads()).toEqual([201, 201, 0, 0]);
  expect(schedule(1000, 1, 4).loads()).toEqual([3, 3, 3, 3]);
});

test('tasks behind a stalled one move to the idle lane, after the wait that dispatch asks for', () => {
  const { queue, scheduler, lanes, loads } = schedule(10, 0.001);
  for (const done of lanes[1].tasks.splice(0)) queue.remove(done);
  const wait = scheduler.dispatch(0);
  expect(loads()).toEqual([5, 0]);
  lanes[1].activeAt = wait;
  scheduler.dispatch(wait);
  expect(loads()[0]).toBe(1);
  expect(loads()[1]).toBeGreaterThan(1);
});

test('the queue gives the highest priority first, and the oldest among equals', () => {
  fc.assert(
    fc.property(
      fc.array(fc.option(fc.integer({ min: -2, max: 2 })), { maxLength: 200, size: 'max' }),
      (steps) => {
        const queue = new PriorityQueue();
        const model = [];
        for (const [id, priority] of steps.entries()) {
          if (priority === null) {
            expect(queue.shift()).toBe(
              model.sort((a, b) => b.settings.priority - a.settings.priority).shift(),
            );
          } else {
            model.push({ ...task(priority), id });
            queue.push(model.at(-1));
          }
        }
      },
    ),
    { seed: 1 },
  );
});

test('the CPU quota is the least along the cgroup path, in both versions', () => {
  const { write, folder } = sandbox();
  write('a/cpu.max', '150000 100000\n');
  write('a/b/cpu.max', 'max 100000\n');
  write('cpu,cpuacct/cpu.cfs_quota_us', '300000\n');
  write('cpu,cpuacct/cpu.cfs_period_us', '100000\n');
  expect(cpuQuota(folder, '0::/a/b\n')).toBe(1.5);
  expect(cpuQuota(folder, '4:cpu,cpuacct:/docker/1\n3:memory:/a\n')).toBe(3);
  expect(cpuQuota(folder, '0::/\n')).toBe(Number.POSITIVE_INFINITY);
});
