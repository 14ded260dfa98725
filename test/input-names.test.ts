import { expect, test } from 'vitest';
import { readNames } from '../lib/cli/input/names.js';
import { latin1, type Outcome, readEveryWay, utf16be, utf16le } from './support/input.js';

function read(content: string | Buffer, nul: boolean, encoding?: string): Promise<Outcome> {
  return readEveryWay('list', content, (input) => readNames(input, { nul, encoding }));
}

const NAMES = [' a ', ' ', 'e\u0301', '$(b) "c"', 'd\re', '\ufefff', '😀'];
const LIST = NAMES.join('\n');

test.each<[string, string | Buffer]>([
  ['LF', `${LIST}\n`],
  ['a mark and no final newline', `\ufeff${LIST}`],
  ['CRLF and empty lines', `\r\n${NAMES.join('\r\n\r\n')}\r\n`],
  ['UTF-16LE', utf16le(`\ufeff${LIST}`)],
  ['unmarked UTF-16BE', utf16be(LIST)],
])('names saved with %s stay as they are', async (_, content) => {
  const { values, error } = await read(content, false);
  expect([values, error]).toEqual([NAMES, undefined]);
});

test('a name that is not UTF-8 keeps its bytes, unless the encoding is given', async () => {
  expect(await read(latin1('a\n\ncafé\n'), false)).toEqual({
    values: ['a', latin1('café')],
    lines: [1, 3],
    notices: [expect.stringMatching(/line 3: .*--encoding/)],
  });
  expect((await read(latin1('café\n'), false, 'latin1')).values).toEqual(['café']);
  expect((await read(latin1('café\0a\n'), true, 'latin1')).values).toEqual(['café', 'a\n']);
});

test('between NULs, nothing is changed', async () => {
  expect((await read('\ufeffa\r\n\0\0b', true)).values).toEqual(['\ufeffa\r\n', 'b']);
  expect((await read(latin1('\xff\xfea\0b\0'), true)).values).toEqual([latin1('\xff\xfea'), 'b']);
});

test.each(['a\0b\0', './one\0./two\0', 'ab\n\0', 'a\rb\r'])(
  '%j is refused with a pointer to -0',
  async (content) => {
    expect((await read(content, false)).error).toMatch(/^CLPR_BAD_DATA list, line \d: .* -0/);
  },
);
