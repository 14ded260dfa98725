import { expect, test } from 'vitest';
import { launch, root } from './support/sandbox.js';

test('the types infer, and wrong arguments fail to compile', async () => {
  const checked = await launch([`${root}/node_modules/.bin/tsc`, '-p', `${root}/test/types`]).closed;
  expect(checked).toMatchObject({ code: 0, stdout: '' });
});
