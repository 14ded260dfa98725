// Builds both manifests against a stand-in runtime, and drives the sandboxed window.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { DESKTOP } from '../../scripts/tree.mjs';
import { startMonitor } from '../support/monitor.mjs';
import { newScene } from '../support/scene.mjs';
import { startBatch, startJob } from '../support/work.mjs';
import { installStandIn } from './stand-in.mjs';

const IDS = ['local.clpr.Monitor', 'local.clpr.Monitor.Devel'];
const STATUS_FOLDER = join(process.env.XDG_RUNTIME_DIR, 'clpr');
const manifestOf = (id) => join(DESKTOP, `flatpak/${id}.json`);

before(() => {
  assert.match(
    homedir(),
    /clpr-monitor-/,
    'Run "npm run test:flatpak", which gives Flatpak a home of its own.',
  );
  const folder = join(homedir(), 'build');
  installStandIn(folder, JSON.parse(readFileSync(manifestOf(IDS[0]), 'utf8')));
  const flags = ['--user', '--install', '--force-clean', '--disable-rofiles-fuse'];
  for (const id of IDS)
    execFileSync('flatpak-builder', [...flags, 'app', manifestOf(id)], { cwd: folder, stdio: 'pipe' });
});

function startSandboxed(scene, id, flags = [], args = []) {
  return startMonitor(scene, {
    program: 'flatpak',
    args: ['run', '--die-with-parent', ...flags, id, ...args],
    env: { HOME: homedir(), CLPR_MONITOR_DIR: undefined },
  });
}

for (const id of IDS) {
  test(`${id} and a batch of the host`, async (t) => {
    const scene = newScene(t);
    // Flatpak grants the folder at its host path, and the sandbox looks in /run/user. On a desktop they agree.
    const monitor = await startSandboxed(scene, id, [`--env=CLPR_MONITOR_DIR=${STATUS_FOLDER}`]);
    await monitor.shows('No Running Work');
    scene.env.CLPR_MONITOR_DIR = STATUS_FOLDER;
    const batch = startBatch(scene, ['one', 'hold']);
    await t.test('shows it', () => monitor.shows('Running', /^1 of 2/));
    await t.test('stops it', async () => {
      await monitor.click(/^1 of 2/);
      await monitor.click('Stop…');
      await monitor.click('Stop');
      await monitor.shows('Stopped');
      assert.ok(['SIGINT', 130].includes(await batch.ended));
    });
    await t.test('notifies through the portal', async () => {
      assert.match((await monitor.notifications())[0].title, /^Stopped: /);
    });
  });
}

test('a job in a granted folder is shown, and cannot be stopped', async (t) => {
  const scene = newScene(t);
  const id = startJob(scene, 'hold');
  const monitor = await startSandboxed(scene, IDS[0], [`--filesystem=${scene.home}:ro`], [scene.home]);
  await monitor.click(new RegExp(`^${id}`));
  await monitor.shows('Started', /^The sandbox cannot stop jobs/);
  assert.equal((await monitor.find('push button', /Stop…/)).sensitive, false);
});
