import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { programOf, startMonitor } from './support/monitor.mjs';
import { newScene } from './support/scene.mjs';
import { eventually } from './support/wait.mjs';
import { writeStatus } from './support/work.mjs';

async function startEmpty(t, options) {
  const monitor = await startMonitor(newScene(t), options);
  await monitor.shows('No Running Work');
  return monitor;
}

test('the empty state gives way to work', async (t) => {
  const scene = newScene(t);
  const monitor = await startMonitor(scene);
  await monitor.shows('No Running Work');
  writeStatus(scene, 'resize');
  assert.ok(!(await monitor.shows('resize')).includes('No Running Work'));
});

test('the keyboard opens a row and goes back to it', async (t) => {
  const scene = newScene(t);
  writeStatus(scene, 'older', { startedAt: 1 });
  writeStatus(scene, 'newer', { startedAt: 2 });
  const monitor = await startMonitor(scene);
  await monitor.click('newer');
  await monitor.shows('newer', 'Details');
  await monitor.press('alt+Left');
  await monitor.shows('newer', 'older');
  await monitor.press('Down', 'Return');
  await monitor.shows('older', 'Details');
});

test('the main menu opens the About window', async (t) => {
  const monitor = await startEmpty(t);
  await monitor.press('F10');
  await monitor.shows('About clpr Monitor');
  await monitor.press('Up', 'Return');
  await monitor.shows('clpr Monitor', /^\d+\.\d+\.\d+$/);
});

test('Ctrl+? lists the shortcuts', async (t) => {
  const monitor = await startEmpty(t);
  await monitor.press('ctrl+question');
  await monitor.shows('Back to the list', 'Stop', 'Quit');
});

for (const keys of ['ctrl+q', 'ctrl+w']) {
  test(`${keys} ends the application`, async (t) => {
    const monitor = await startEmpty(t);
    await monitor.press(keys);
    await eventually(() => assert.equal(monitor.process.exitCode, 0));
  });
}

test('the development variant runs beside the released one', async (t) => {
  const scene = newScene(t);
  const monitor = await startMonitor(scene);
  await monitor.shows('No Running Work');
  scene.start(programOf('devel'), []);
  await eventually(async () => assert.equal((await monitor.ask('windows')).length, 2));
});

test('a German desktop gets German words and numbers', async (t) => {
  const scene = newScene(t);
  const locales = join(scene.home, 'locales');
  mkdirSync(locales);
  execFileSync('localedef', ['-i', 'de_DE', '-f', 'UTF-8', join(locales, 'de_DE.UTF-8')]);
  writeStatus(scene, 'resize', { completed: 1200, failed: 1, total: 5000, rate: 1.5, timeLeft: 9000 });
  const monitor = await startMonitor(scene, { env: { LOCPATH: locales, LANG: 'de_DE.UTF-8' } });
  await monitor.shows(
    'Stapel und Pools',
    'Läuft',
    '1.201 von 5.000 · 1 fehlgeschlagen · 1,5/s · noch 9 Sek.',
  );
});
