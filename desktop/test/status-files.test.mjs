import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startMonitor } from './support/monitor.mjs';
import { newScene } from './support/scene.mjs';
import { THIS_PROCESS, writeStatus, writeStatusFile } from './support/work.mjs';

const DAMAGED = 'Damaged or unreadable';
const STALE = /^Left by a process that has gone/;
const MARKUP = '<b>&amp;\x1b[2J\0\u202e';
const AS_TEXT = '<b>&amp;\\u001b[2J\\u0000\\u202e';

const elsewhere = { ...THIS_PROCESS, namespace: 'pid:[1]' };

test('a row shows progress, rate and time left', async (t) => {
  const scene = newScene(t);
  writeStatus(scene, 'resize', { completed: 1200, failed: 50, total: 5000, rate: 12.4, timeLeft: 302_000 });
  const monitor = await startMonitor(scene);
  await monitor.shows('resize', 'Running', '1,250 of 5,000 · 50 failed · 12/s · 5 min 2 s left');
  assert.equal((await monitor.find('progress bar', 'Progress')).value, 0.25);
});

test('a status that cannot be used is skipped', async (t) => {
  const scene = newScene(t);
  const cases = {
    cut: [DAMAGED, (name) => writeStatusFile(scene, name, '{"clpr":"sta')],
    mistyped: [DAMAGED, (name) => writeStatus(scene, name, { workers: [null] })],
    huge: [DAMAGED, (name) => truncateSync(join(writeStatus(scene, name), 'status.json'), 2 ** 32)],
    fifo: [
      DAMAGED,
      (name) => {
        mkdirSync(join(scene.statusFolder, name));
        execFileSync('mkfifo', ['status.json', 'final.json'], { cwd: join(scene.statusFolder, name) });
      },
    ],
    newer: [/^Written by a newer clpr/, (name) => writeStatus(scene, name, { format: 2 })],
    recycled: [STALE, (name) => writeStatus(scene, name, { process: { ...THIS_PROCESS, started: 1 } })],
    rebooted: [STALE, (name) => writeStatus(scene, name, { process: { ...THIS_PROCESS, boot: 'other' } })],
    unseen: [
      STALE,
      (name) => writeStatus(scene, name, { process: elsewhere, updatedAt: Date.now() - 61_000 }),
    ],
  };
  for (const [name, [, write]] of Object.entries(cases)) write(name);
  mkdirSync(join(scene.statusFolder, 'starting'));
  writeStatus(scene, 'sound');
  const monitor = await startMonitor(scene);
  await monitor.shows('sound', 'Skipped');
  // To see that a later update repeats no message.
  writeStatus(scene, 'later');
  const texts = await monitor.shows(
    'later',
    'sound',
    ...Object.keys(cases).map((name) => `~/status/${name}`),
  );

  for (const [name, [reason]] of Object.entries(cases)) {
    await t.test(`${name}: with one message`, () => {
      const path = `~/status/${name}`;
      assert.match(texts[texts.indexOf(path) + 1], new RegExp(reason));
      assert.equal(texts.lastIndexOf(path), texts.indexOf(path));
    });
  }
  await t.test('not yet written: with no message', () => assert.ok(!texts.includes('~/status/starting')));
});

test('a folder that others can write to is not trusted', async (t) => {
  const scene = newScene(t);
  writeStatus(scene, 'planted');
  chmodSync(scene.statusFolder, 0o770);
  const monitor = await startMonitor(scene);
  await monitor.shows('No Running Work', '~/status', /^Another user owns this folder/);
});

test('work in another pid namespace is judged by its updates', async (t) => {
  const scene = newScene(t);
  writeStatus(scene, 'boxed', { process: { ...elsewhere, started: 1 } });
  const monitor = await startMonitor(scene);
  await monitor.shows('boxed', 'Running');
});

test('work that goes with no final status keeps its last counts', async (t) => {
  const scene = newScene(t);
  const folder = writeStatus(scene, 'resize', { completed: 7, total: 9 });
  const monitor = await startMonitor(scene);
  await monitor.shows('resize');
  rmSync(folder, { recursive: true });
  await monitor.shows('resize', 'Killed', /^7 of 9 · took/);
});

test('markup and control characters are shown as text', async (t) => {
  const scene = newScene(t);
  const folder = writeStatus(scene, 'odd', {
    name: `name ${MARKUP}`,
    cwd: `/cwd ${MARKUP}`,
    workers: [{ pid: 1, tasks: [{ action: 'task', item: MARKUP, attempt: 1, duration: 0 }] }],
    failures: [{ action: 'failure', item: MARKUP, message: `message ${MARKUP}`, time: 0 }],
  });
  writeStatusFile(scene, '<i>&lt;\n', '');
  const monitor = await startMonitor(scene, { args: ['<u>&gt;'] });

  await t.test('in a toast', () => monitor.shows('“~/<u>&gt;” is not a local folder'));
  await t.test('in the list', () => monitor.shows(`name ${AS_TEXT}`, '~/status/<i>&lt;\\n'));
  await monitor.click(/^name /);
  await t.test('on the detail page', () =>
    monitor.shows(...['name', '/cwd', 'task:', 'failure:', 'message'].map((start) => `${start} ${AS_TEXT}`)),
  );
  await monitor.click('Stop…');
  await t.test('in the question', () =>
    monitor.shows(`The program that runs “name ${AS_TEXT}” will be interrupted, as Ctrl+C would do.`),
  );
  rmSync(folder, { recursive: true });
  await t.test('in the notification', async () => {
    const [{ title, body }] = await monitor.notifications();
    assert.equal(title, `Killed: name ${AS_TEXT}`);
    assert.doesNotMatch(body, /[<&]/);
  });
});
