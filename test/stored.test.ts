// Samples that a release wrote, as base64 by path. They are never made again: every later version must open them.

import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { values } from './fixtures/stored/values.mjs';
import { setUp } from './support/orchestrator.js';
import { collect, failure, root } from './support/sandbox.js';

function unpack(name) {
  const made = setUp();
  const files = JSON.parse(readFileSync(`${root}/test/fixtures/stored/${name}.json`, 'utf8'));
  for (const [path, content] of Object.entries(files)) made.write(path, Buffer.from(content, 'base64'));
  return made;
}

test('a journal of format 1 replays whole', async () => {
  const { echo, path, clpr } = unpack('journal-1');
  expect(await collect(echo.map(values, { journal: path('journal') }))).toStrictEqual(values);
  expect(clpr.stats()).toMatchObject({ workers: 0, completed: 0 });
});

test('job folders of format 1 open whole, and a newer one is refused', async () => {
  const { clpr, path, write } = unpack('jobs-1');
  chmodSync(path('db'), 0o700);
  const [done, failed] = readdirSync(path('db'))
    .sort()
    .map((id) => clpr.attach(id));
  expect([done.action, done.status, done.getResult()]).toStrictEqual(['echo', 'done', values]);
  expect(await failure(failed.wait())).toMatchObject({ name: 'RangeError', message: 'out of range' });
  write(`db/${done.id}/job`, '{"clpr":"job","format":2}\n');
  expect(() => clpr.attach(done.id)).toThrow(/Upgrade clpr/);
});
