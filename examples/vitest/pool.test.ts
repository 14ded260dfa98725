// A test file that uses a pool: npx vitest run --root examples/vitest

import { newPool } from 'clpr';
import { afterAll, expect, test } from 'vitest';
import { EmptyText } from './words.js';

// Workers load words.ts without vitest, through tsx or Node's own support for TypeScript.
const pool = newPool<typeof import('./words.js')>(new URL('./words.js', import.meta.url), {
  errors: [EmptyText],
});
const countWords = pool.action('countWords');

afterAll(() => pool.close());

test('counts words', async () => {
  expect(await countWords.run('one two three')).toBe(3);
});

test('refuses an empty text', async () => {
  await expect(countWords.run('')).rejects.toBeInstanceOf(EmptyText);
});

test('warns of a long word', async () => {
  const warnings: string[] = [];
  await countWords.run('x'.repeat(50), { onOutput: (text) => warnings.push(text) });
  expect(warnings).toEqual(['A word has 50 letters.\n']);
});
