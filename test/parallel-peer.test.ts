import { readFileSync } from 'node:fs';
import { describe, test } from 'vitest';
import { gnuParallel, runOneLiner } from './support/parallel-peer.js';
import { root } from './support/sandbox.js';

const oneLiners = readFileSync(`${root}/test/fixtures/parallel-one-liners.txt`, 'utf8')
  .split('\n')
  .filter((line) => /^[^#]/.test(line));

test('GNU parallel is there to compare with', ({ expect, skip }) => {
  skip(!gnuParallel && process.env.CI !== 'true', 'Install the packages parallel and libtext-csv-perl.');
  expect(gnuParallel).toBeDefined();
});

describe.runIf(gnuParallel).concurrent('beside GNU parallel', () => {
  test.for(oneLiners)('%s', async (line, { expect }) => {
    const [theirs, ours] = await Promise.all([runOneLiner(line, 'gnu'), runOneLiner(line, 'ours')]);
    expect([ours.stdout, ours.status], ours.stderr).toEqual([theirs.stdout, theirs.status]);
  });

  test.for([
    ['gnu', 'ours'],
    ['ours', 'gnu'],
  ])('a job log that %s wrote resumes under %s', async ([writer, reader], { expect }) => {
    const job = `-0 -k --joblog log 'echo {#}; test -e {}' ::: abc $'new\\nfile'`;
    const line = `${writer} ${job}; echo resume; ${reader} --resume ${job} twenty;
      touch $'new\\nfile'; echo failed; ${reader} --resume-failed ${job} twenty;
      echo nothing; ${writer} --resume-failed ${job} twenty`;
    const { stdout, status } = await runOneLiner(line, 'ours');
    expect([stdout, status]).toEqual(['1\n2\nresume\n3\nfailed\n2\nnothing\n', 0]);
  });
});
