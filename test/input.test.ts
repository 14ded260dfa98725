import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { type ReadOptions, readRecords } from '../lib/cli/input/read.js';
import { inputOf, latin1, type Outcome, outcomeOf, readEveryWay, utf16be, utf16le } from './support/input.js';

function read(name: string, content: string | Buffer, options: ReadOptions = {}): Promise<Outcome> {
  return readEveryWay(name, content, (input) => readRecords(input, options));
}

const PEOPLE = [
  { name: 'José', age: '07' },
  { name: 'Zoë', age: '41' },
];
const CSV = 'name,age\nJosé,07\nZoë,41\n';
const JSONL = PEOPLE.map((person) => `${JSON.stringify(person)}\n`).join('');

const SAVED: Record<string, (text: string) => string | Buffer> = {
  clean: (text) => text,
  'a mark': (text) => `\ufeff${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'blank lines': (text) => `\n${text.replaceAll('\n', '\n \n')}`,
  'no final newline': (text) => text.trimEnd(),
  'UTF-16LE': (text) => utf16le(`\ufeff${text}`),
  'UTF-16BE': (text) => utf16be(`\ufeff${text}`),
  'unmarked UTF-16LE': utf16le,
  'unmarked UTF-16BE': utf16be,
  'UTF-32': (text) => iconv.encode(`\ufeff${text}`, 'utf32le'),
  'Windows-1252': latin1,
};

describe.each<[string, string, unknown[]]>([
  ['a.csv', CSV, PEOPLE],
  ['a.tsv', CSV.replaceAll(',', '\t'), PEOPLE],
  ['a.jsonl', JSONL, PEOPLE],
  ['a.json', JSON.stringify(PEOPLE, null, 1), PEOPLE],
  ['a.txt', 'José\n 12\n', ['José', ' 12']],
])('%s', (name, text, values) => {
  test.each(Object.keys(SAVED))('saved with %s, named and piped', async (way) => {
    for (const as of [name, 'stdin']) {
      const outcome = await read(as, SAVED[way](text));
      expect([outcome.values, outcome.error]).toEqual([values, undefined]);
      expect(outcome.notices).toHaveLength(way === 'Windows-1252' ? 1 : 0);
    }
  });
});

test.each<[string, string | Buffer, unknown[], ReadOptions?]>([
  ['stdin', '', []],
  ['a.csv', '', []],
  ['a.json', ' [ ] ', []],
  ['stdin', '1\n2\n3\n', [1, 2, 3]],
  ['stdin', '"a, b"\nnull\n', ['a, b', null]],
  ['stdin', '2024\nnotes\n', ['2024', 'notes']],
  ['stdin', '007\n8\n', ['007', '8']],
  ['stdin', './a,b.txt\n./c,d.txt\n', ['./a,b.txt', './c,d.txt']],
  ['stdin', '[draft] a.txt\nb, c.txt\nd.txt\n', ['[draft] a.txt', 'b, c.txt', 'd.txt']],
  ['stdin', '[1]\n[2,3]\n', [[1], [2, 3]]],
  ['stdin', '[1,"]",[2]]\n', [1, ']', [2]]],
  ['stdin', '{\n"a": "\\"}\\\\"\n}\n{\n}\n', [{ a: '"}\\' }, {}]],
  ['stdin', '[1]\n', [[1]], { format: 'jsonl' }],
  ['stdin', '1\n2\n', ['1', '2'], { format: 'lines' }],
  ['a.json', JSONL, PEOPLE],
  ['a.json', '[1]\n[2]\n', [[1], [2]]],
  ['a.json', '1\n2', [1, 2]],
  ['a.jsonl', '\ufeff1\n\ufeff2\n', [1, 2]],
  [
    'a.jsonl',
    '[9007199254740992,"9007199254740993",0.12345678901234567]',
    [[2 ** 53, '9007199254740993', 0.12345678901234566]],
  ],
  ['a.txt', utf16le('\ufeff😀\n'), ['😀']],
  ['a.txt', utf16le('日本語\n東京\n'), ['日本語', '東京']],
  ['a.txt', latin1('\x93Gr\xf6\xdfe\x94 5\x80 a\xe7\xe3o \xe0'), ['“Größe” 5€ ação à']],
  ['a.txt', iconv.encode('東京\n', 'shift_jis'), ['東京'], { encoding: 'shift_jis' }],
  ['a.txt', utf16be('ab\n'), ['ab'], { encoding: 'UTF-16' }],
  ['a.csv', 'a;b\n1,5;2,5\n', [{ a: '1,5', b: '2,5' }]],
  [
    'a.csv',
    'a,b\nx,p;q\ny,r;s\n',
    [
      { a: 'x', b: 'p;q' },
      { a: 'y', b: 'r;s' },
    ],
  ],
  ['a.csv', '"a";"b"\r\n"x\r\n\r\n""y""";5" disk\r\n', [{ a: 'x\n\n"y"', b: '5" disk' }]],
  ['a.csv', 'a, b\n1, "x, y"\n', [{ a: '1', b: 'x, y' }]],
  ['stdin', 'sep=;\na,b;c\n1,2;3\n', [{ 'a,b': '1,2', c: '3' }]],
  [
    'a.csv',
    'a,b,,\n,,,\n1,2,,\n3,4\n',
    [
      { a: '1', b: '2' },
      { a: '3', b: '4' },
    ],
  ],
  ['a.csv', ',a\n0,x\n', [{ column1: '0', a: 'x' }]],
  ['a.csv', '__proto__,b\nx,y\n', [JSON.parse('{"__proto__":"x","b":"y"}')]],
  ['a.csv', 'url\nx\ny\n', [{ url: 'x' }, { url: 'y' }]],
  ['a.tsv', 'a\tb\n"Hi" she said\t"x\ty"\n', [{ a: '"Hi" she said', b: 'x\ty' }]],
  ['a.txt', 'a:b\n1:2\n', [{ a: '1', b: '2' }], { delimiter: ':' }],
  ['a.csv', '"open\nx,y\n1,2\n3,4\n', [{ 1: '3', 2: '4' }], { headerLine: 3 }],
])('%s holding %j', async (name, content, values, options) => {
  const outcome = await read(name, content, options);
  expect([outcome.values, outcome.error]).toEqual([values, undefined]);
});

test.each(['Staff\n', 'Staff,\n,\n', 'Staff\nMay 2024\n\n', '"Staff, all"\n'])(
  'the title %j is skipped, with a notice',
  async (title) => {
    for (const name of ['a.csv', 'stdin']) {
      const { values, notices } = await read(name, title + CSV);
      expect(values).toEqual(PEOPLE);
      expect(notices).toEqual([expect.stringMatching(`line ${title.split('\n').length}: .*--header-line`)]);
    }
  },
);

test('a guess that nothing confirms is told once', async () => {
  expect(await read('stdin', 'name,city\nAnn,Oslo\n')).toMatchObject({
    values: [{ name: 'Ann', city: 'Oslo' }],
    notices: [expect.stringMatching(/stdin, line 1: .*--format/)],
  });
  expect((await read('a.txt', latin1('a\ncafé\nthé\n'))).notices).toEqual([
    expect.stringMatching(/a.txt, line 2: .*"café".*--encoding/),
  ]);
  expect((await read('a.csv', `Staff, all\n${CSV}`)).notices).toEqual([
    expect.stringMatching(/line 1: .*--header-line/),
  ]);
});

test.each(['1.10', '2.0', '1e5', '1E5', '-0', '0.0000001', '0.12345678901234567890', '"C:\\new"'])(
  'a guess that changes the line %s is told, once',
  async (text) => {
    expect((await read('stdin', `1.9\n${text}\n${text}\n`)).notices).toEqual([
      expect.stringMatching(/line 2: .* is read as .*--format lines/),
    ]);
  },
);

test('a guess that changes a line is told also after the sample', async () => {
  const input = inputOf('stdin', [Buffer.from(`${'1\n'.repeat(200)}1.10\n`)]);
  expect((await outcomeOf(readRecords(input, {}))).notices).toEqual([
    expect.stringContaining('line 201: "1.10" is read as the number 1.1.'),
  ]);
});

test.each<[string, string, ReadOptions?]>([
  ['stdin', '1\n -2.5\n"a"\ntrue\n'],
  ['stdin', '{"price":1.10}\n'],
  ['stdin', '1.10\n', { format: 'jsonl' }],
  ['a.jsonl', '1.10\n'],
])('%s holding %j needs no notice', async (name, content, options) => {
  expect((await read(name, content, options)).notices).toEqual([]);
});

test('a record has the line on which it starts', async () => {
  expect((await read('a.csv', 'a,b\r\n\r\n"x\r\ny",1\r\nz,2\r\n')).lines).toEqual([3, 5]);
  expect((await read('a.json', '[\n{\n},\n\n2,3\n]')).lines).toEqual([2, 5, 5]);
});

test.each<[string, string | Buffer, number, RegExp, ReadOptions?]>([
  ['a.jsonl', '1\n\n{"a":\x1b}\n2\n', 1, /line 3: "\{"a":\\x1b\}" is not valid JSON/],
  ['a.jsonl', '1\n{"id":9007199254740993}\n', 1, /line 2: .*9007199254740993.*quotes/],
  ['a.json', '[1,\n[\n1e999]]', 1, /line 3: .*too large/],
  ['a.json', '[1,\n{\n"a": nope\n}]', 1, /line 3: .*nope/],
  ['a.json', '[1,\n{\n"a": "x,\n"b": 1}]', 1, /line 3: .*not valid JSON/],
  ['a.json', '[1,\n2,\n]', 2, /line 3: expected a JSON value/],
  ['a.json', '[1\n2]', 1, /line 2: expected ","/],
  ['a.json', '[1,\n23', 1, /line 2: the input ends before/],
  ['a.json', '[1]\n[2]', 1, /line 2: .*--format jsonl/, { format: 'json' }],
  ['stdin', '1\n12345678901234567890\n', 1, /line 2: .*too large.*--format/],
  ['stdin', '# note\n{"a":1}\n', 0, /line 1: .*--format/],
  ['stdin', "{'a': 1}\n", 0, /line 1: .*--format/],
  ['stdin', 'Smith, Ann\nLee, Bo\n', 0, /line 1: .*--format/],
  ['stdin', 'ann,1\nbo,2\n', 0, /line 1: .*--format/],
  ['a.csv', 'a,b\n1,2\n3\n', 1, /line 3: the row has 1 value, but the header on line 1 has 2/],
  ['a.csv', '```csv\na,b\n1,2\n3,4\n```\n', 2, /line 5: .*Markdown/],
  ['a.csv', 'a,b\nx,y,z\n', 0, /line 2: the row has 3 values/],
  ['a.csv', 'name\nSmith, Ann\nLee, Bo\n', 0, /line 2: the row has 2 values/],
  ['a.csv', 'a,b\n1,2\n3,"x\n4,y\n', 1, /line 3: a quote is never closed/],
  ['a.csv', 'a,b\n1,2\n3,"x\n4,"y"\n', 1, /line 3: .*closing quote on line 4/],
  ['a.csv', 'a,b,a\n1,2,3\n', 0, /line 1: two columns are named "a"/],
  ['a.csv', '1,2\n3,4\n', 0, /line 1: .*--header-line 1/],
  ['a.csv', 'a,b;c\nd,e;f\n', 0, /line 1: .*--delimiter/],
  ['a.csv', `Staff, all\n\n${CSV}`, 0, /line 1: .*line 3.*--header-line/],
  ['a.csv', CSV, 0, /line 9: there is no header/, { headerLine: 9 }],
  ['a.csv', 'PK\x03\x04\0\0', 0, /line 1: .*spreadsheet/],
  ['stdin', 'one\ntwo\0', 1, /line 2: there is a NUL/],
  ['stdin', latin1('caf\xc3\xa9\ncaf\xe9\n'), 1, /line 2: "caf\\xe9" .*UTF-8 text came before.*--encoding/],
  ['a.txt', latin1('caf\xe9\ncaf\xc3\xa9\n'), 1, /line 2: .*Windows-1252 came before/],
  ['a.txt', latin1('Jos\xc3\xa9\xff\n'), 0, /line 1: .*--encoding/],
  ['a.txt', latin1('caf\xe9\n'), 0, /line 1: .*not valid UTF-8/, { encoding: 'utf-8' }],
  ['a.txt', latin1('a\n\x81\n'), 1, /line 2: .*not valid cp1252/, { encoding: 'cp1252' }],
  ['a.txt', utf16le('\ufeffa\nb').subarray(0, -1), 1, /line 2: .*ends inside a character/],
])('%s holding %j is refused', async (name, content, before, message, options) => {
  const { values, error } = await read(name, content, options);
  expect(error).toMatch(`CLPR_BAD_DATA ${name}, line `);
  expect(error).toMatch(message);
  expect(values).toHaveLength(before);
});

test.each([
  ['Москва', 'windows-1251'],
  ['東京', 'shift_jis'],
  ['北京', 'gbk'],
  ['café', 'macintosh'],
  ['café', 'cp850'],
  ['Wałęsa', 'windows-1250'],
])('%s in %s does not pass as Windows-1252', async (word, encoding) => {
  const { values, error } = await read('a.txt', iconv.encode(`ok\n${word}\n`, encoding));
  expect(values).toEqual(['ok']);
  expect(error).toMatch(/line 2: .*--encoding/);
});

test.each<[ReadOptions, string]>([
  [{ encoding: 'klingon' }, '--encoding'],
  [{ delimiter: ';;' }, '--delimiter'],
  [{ headerLine: 0 }, '--header-line'],
  [{ format: 'jsonl', delimiter: ';' }, '--delimiter'],
])('the options %j are refused at once', (options, flag) => {
  expect(() => readRecords(inputOf('stdin', []), options)).toThrow(
    expect.objectContaining({ code: 'CLPR_INVALID_ARGUMENT', message: expect.stringContaining(flag) }),
  );
});
