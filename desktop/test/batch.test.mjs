import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startMonitor } from './support/monitor.mjs';
import { newScene } from './support/scene.mjs';
import { eventually } from './support/wait.mjs';
import { startBatch } from './support/work.mjs';

const ITEMS = ['one', 'bad.png', 'three', 'four', 'hold-a', 'hold-b'];
/** What the row says while both workers hold. */
const HOLDING = /^4 of 6 · 1 failed · [\d.]+\/s · .* left$/;

async function watchBatch(t) {
  const scene = newScene(t);
  const batch = startBatch(scene, ITEMS);
  const monitor = await startMonitor(scene);
  await monitor.shows('Running', HOLDING);
  return { batch, monitor };
}

test('the list shows a running batch', async (t) => {
  const { monitor } = await watchBatch(t);
  await monitor.shows('Batches and Pools', /step/);
  assert.equal((await monitor.find('progress bar', 'Progress')).value, 4 / 6);
});

test('the detail page shows workers, the chart and failures', async (t) => {
  const { batch, monitor } = await watchBatch(t);
  await monitor.click(HOLDING);
  await monitor.shows('step: hold-a', 'step: hold-b', /^Process \d+ · CPU \d+% · [\d.]+\sMiB$/);
  await monitor.shows('step: bad.png', 'Error: Cannot read bad.png', String(batch.pid));
  await monitor.shows(/^Last .*, peak [\d.]+\/s$/);
  await monitor.find('image', 'Chart of the rate');
});

test('Cancel lets the batch finish', async (t) => {
  const { batch, monitor } = await watchBatch(t);
  await monitor.click(HOLDING);
  await monitor.click('Stop…');
  await monitor.click('Cancel');
  // The rate falls at each update. Once it has moved twice, a request to stop would have been seen.
  for (let updates = 0; updates < 2; updates++) {
    const before = (await monitor.shows('Running', HOLDING)).find((text) => HOLDING.test(text));
    await eventually(async () => assert.ok(!(await monitor.texts()).includes(before)));
  }
  batch.release();
  await monitor.shows('Finished', /^6 of 6/);
  assert.equal(await batch.ended, 1);
});

test('Stop ends the batch as Ctrl+C would', async (t) => {
  const { batch, monitor } = await watchBatch(t);
  await monitor.click(HOLDING);
  await monitor.click('Stop…');
  await monitor.click('Stop');
  await monitor.shows('Stopped', /^4 of 6/);
  assert.ok(['SIGINT', 130].includes(await batch.ended));
  assert.match((await monitor.notifications())[0].title, /^Stopped: /);
});

test('Ctrl+. asks about the row that has the focus', async (t) => {
  const { monitor } = await watchBatch(t);
  await monitor.click(HOLDING);
  await monitor.shows('Details');
  await monitor.press('alt+Left');
  await monitor.shows('Batches and Pools');
  await monitor.press('ctrl+period');
  await monitor.shows('Stop This Work?');
});

test('the end of a batch', async (t) => {
  const { batch, monitor } = await watchBatch(t);
  const FINAL = /^6 of 6 · 1 failed · took /;
  batch.release();
  await t.test('leaves its row, with the final counts', () => monitor.shows('Finished', FINAL));
  await t.test('sends one notification', async () => {
    const [{ title, body }, ...more] = await monitor.notifications();
    assert.match(title, /^Finished: .*step/);
    assert.match(body, FINAL);
    assert.deepEqual(more, []);
  });
  await t.test('whose click opens the details', async () => {
    await monitor.ask('clickNotification');
    await monitor.shows('Latest Failures');
  });
  await t.test('until Ctrl+L clears it', async () => {
    await monitor.press('ctrl+l');
    await monitor.shows('No Running Work');
  });
});

test('a batch that is killed is shown so', async (t) => {
  const { batch, monitor } = await watchBatch(t);
  batch.kill('SIGKILL');
  await monitor.shows('Killed', /^4 of 6/);
});

test('a suspended batch is not responding until it goes on', async (t) => {
  const { batch, monitor } = await watchBatch(t);
  batch.kill('SIGSTOP');
  await monitor.shows('Not responding');
  batch.kill('SIGCONT');
  await monitor.shows('Running');
});
