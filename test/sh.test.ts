import { exec, sh } from 'clpr';
import { expect, test } from 'vitest';
import { failure, sandbox } from './support/sandbox.js';

const awkward = '"a" \'b\' $(id) | * \\\n';

test.each([
  ['a string', () => sh`printf '<%s>' ${awkward}`, `<${awkward}>`],
  ['an empty string', () => sh`printf '<%s>' ${''} a`, '<><a>'],
  ['numbers', () => sh`printf '<%s>' ${0} ${-1.5} ${7n}`, '<0><-1.5><7>'],
  ['an array', () => sh`printf '<%s>' ${['a b', 2]} c ${['d']}`, '<a b><2><c><d>'],
  ['an empty array', () => sh`printf '<%s>' ${[]} a`, '<a>'],
  ['values that touch text', () => sh`printf '<%s>' --out=${'a b'}/${1}${2}.txt`, '<--out=a b/12.txt>'],
  ['bytes that touch text', () => sh`printf '<%s>' 😀${Buffer.from('é')}`, '<😀é>'],
  ['quotes', () => sh`printf '<%s>' "a b"c '| "$x"' "" "${'d'} e"`, '<a bc><| "$x"><><d e>'],
  ['backslashes', () => sh`printf '<%s>' a\ b \; '\d' "\"\d" '\`\${'`, '<a b><;><\\d><"\\d><`${>'],
  [
    'text that no shell acts on',
    () => sh`printf '<%s>' {} a~1 a#b A=b a$ @{u}`,
    '<{}><a~1><a#b><A=b><a$><@{u}>',
  ],
  ['a result', async () => sh`printf '<%s>' ${await exec(['echo', 'a b'])}`, '<a b>'],
  [
    'several lines',
    () => sh`printf '<%s>' a \
      b
      c`,
    '<a><b><c>',
  ],
])('sh makes arguments of %s', async (_, run, printed) => {
  expect((await run()).stdout).toBe(printed);
});

test.each([
  ['echo a | cat', 'pipeline()'],
  ['echo a>b', '"stdout"'],
  ['echo a 2>&1', '"stderr"'],
  ['true && true', 'Await'],
  ['true; true', 'Await'],
  ['true &', 'spawn()'],
  ['echo $HOME', "'$H'"],
  ['echo "$(id)"', "'$('"],
  ['echo *.txt', 'array'],
  ['echo a.{c,h}', 'array'],
  ['echo ~/a', 'homedir'],
  ['echo # note', 'comment'],
  ['A=1 true', '"env"'],
  ['echo "a', 'never closes'],
  [' ', 'needs a program'],
])('sh refuses the text %j', async (text, words) => {
  expect(await failure(sh(Object.assign([text], { raw: [text] })))).toMatchObject({
    code: 'CLPR_INVALID_ARGUMENT',
    message: expect.stringContaining(words),
  });
});

test.each([
  ['undefined', () => sh`echo ${undefined}`, 'but got undefined'],
  ['NaN', () => sh`echo ${Number.NaN}`, 'but got NaN'],
  ['a promise', () => sh`echo ${Promise.resolve()}`, 'Await it'],
  ['a NUL byte', () => sh`echo ${'\0'}`, 'NUL'],
  ['an array after text', () => sh`echo -I${['a']}`, 'space on each side'],
  ['an array before a value', () => sh`echo ${['a']}${'b'}`, 'space on each side'],
  ['a plain string', async () => sh('echo a'), 'template tag'],
  ['an unknown option', async () => sh({ shell: true }), 'no option "shell"'],
])('sh refuses %s', async (_, run, words) => {
  expect((await failure(run())).message).toContain(words);
});

test('the options of tags add up, and leave the earlier tag as it was', async () => {
  const { folder } = sandbox();
  const first = sh({ cwd: folder, env: { A: '1' } });
  const second = first({ cwd: undefined, env: { B: '2' } });
  expect((await second`sh -c 'echo $A$B; pwd -P'`).stdout).toBe(`12\n${folder}`);
  expect((await first`sh -c 'echo $A$B'`).stdout).toBe('1');
});

test.each([
  [{}, 'a'],
  [{ trim: false }, 'a\n'],
  [{ encoding: 'buffer' }, Buffer.from('a\n')],
])('sh with %j returns %j', async (options, stdout) => {
  expect((await sh(options)`echo a`).stdout).toEqual(stdout);
});
