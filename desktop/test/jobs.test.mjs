import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { programOf, startMonitor } from './support/monitor.mjs';
import { newScene } from './support/scene.mjs';
import { eventually } from './support/wait.mjs';
import { clpr, startJob, writeStatus } from './support/work.mjs';

const rowOf = (id) => new RegExp(`^${id} · `);
const jobsOf = (scene) => JSON.parse(clpr(scene, 'ps', '--json'));

test('the jobs of the starting folder are listed with their states', async (t) => {
  const scene = newScene(t);
  const ids = Object.fromEntries(
    Object.entries({ Finished: 'good', Failed: 'bad', Running: 'hold', Stopped: 'hold', Killed: 'hold' }).map(
      ([state, item]) => [state, startJob(scene, item)],
    ),
  );
  clpr(scene, 'kill', ids.Stopped);
  process.kill(jobsOf(scene).find(({ id }) => id === ids.Killed).pid, 'SIGKILL');
  const monitor = await startMonitor(scene);
  const texts = await monitor.shows(...Object.keys(ids));
  for (const [state, id] of Object.entries(ids)) assert.match(texts[texts.indexOf(state) + 1], rowOf(id));
});

test('a damaged job is skipped, and hides no other', async (t) => {
  const scene = newScene(t);
  const id = startJob(scene, 'good');
  mkdirSync(join(scene.home, '.clpr/000000000-000000'));
  writeFileSync(join(scene.home, '.clpr/000000000-000000/job'), 'null\n');
  const monitor = await startMonitor(scene);
  await monitor.shows(rowOf(id), '~/.clpr/000000000-000000', 'Damaged or unreadable');
});

test('Stop ends a job', async (t) => {
  const scene = newScene(t);
  const id = startJob(scene, 'hold');
  const monitor = await startMonitor(scene);
  await monitor.click(rowOf(id));
  await monitor.click('Stop…');
  await monitor.click('Stop');
  await monitor.shows('Stopped');
  assert.equal(jobsOf(scene)[0].status, 'killed');
});

test('without clpr on the PATH, Stop is insensitive and says why', async (t) => {
  const scene = newScene(t);
  const id = startJob(scene, 'hold');
  const PATH = join(scene.home, 'only-gjs');
  mkdirSync(PATH);
  symlinkSync(execFileSync('sh', ['-c', 'command -v gjs']).toString().trim(), join(PATH, 'gjs'));
  const monitor = await startMonitor(scene, { env: { PATH } });
  await monitor.click(rowOf(id));
  await monitor.shows(/needs the “clpr” command/);
  assert.equal((await monitor.find('push button', /Stop…/)).sensitive, false);
});

test('a second start hands its folder to the first, and ends', async (t) => {
  const scene = newScene(t);
  const id = startJob(scene, 'good', 'var/jobs');
  const monitor = await startMonitor(scene);
  await monitor.shows('No Running Work');
  const second = scene.start(programOf('release'), ['jobs'], { cwd: join(scene.home, 'var') });
  await monitor.shows(rowOf(id));
  await eventually(() => assert.equal(second.exitCode, 0));
});

test('the file chooser opens a job folder', async (t) => {
  const scene = newScene(t);
  const id = startJob(scene, 'good', 'project/.clpr');
  const monitor = await startMonitor(scene);
  await monitor.shows('No Running Work');
  await monitor.press('ctrl+o');
  await monitor.shows('Open', 'Cancel');
  await monitor.type(`${scene.home}/project`);
  await eventually(async () => assert.ok((await monitor.find('push button', /Open$/)).sensitive));
  await monitor.press('Return');
  await monitor.shows(rowOf(id));
});

test('the jobs in the folder of published work are listed', async (t) => {
  const scene = newScene(t);
  const id = startJob(scene, 'good', 'project/.clpr');
  writeStatus(scene, 'resize', { cwd: join(scene.home, 'project') });
  const monitor = await startMonitor(scene);
  await monitor.shows(rowOf(id));
});

test('a job that only its orchestrator tells of is listed, and Stop says what it needs', async (t) => {
  const scene = newScene(t);
  scene.start(process.execPath, [join(import.meta.dirname, 'support/orchestrator.mjs')]);
  const monitor = await startMonitor(scene);
  await monitor.shows('Batches and Pools', 'Jobs');
  await monitor.click('report');
  await monitor.shows('Job', 'Running', 'To stop this job, open its job folder first.');
});
