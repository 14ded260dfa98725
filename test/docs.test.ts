import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { launch, root, sandbox } from './support/sandbox.js';

const read = (file) => readFileSync(join(root, file), 'utf8');
const filesIn = (folder, suffix) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((name) => name.endsWith(suffix))
    .map((name) => `${folder}/${name}`);

const pages = ['README.md', ...filesIn('docs', '.md')];
const guides = pages.filter((page) => !page.startsWith('docs/api/'));
const ENTRIES = {
  clpr: 'lib/index.ts',
  'clpr/build': 'lib/build/index.ts',
  'clpr/bullmq': 'lib/bullmq/index.ts',
};

/** Each match in the files, as its first group and a name that says where it starts. */
const findAll = (files, pattern) =>
  files.flatMap((file) =>
    [...read(file).matchAll(pattern)].map(({ 1: code, index, input }) => ({
      name: `${file}.line-${input.slice(0, index).split('\n').length}`,
      code,
    })),
  );

const codeBlocks = (language) => findAll(guides, new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'));

const exportsOf = (file) =>
  [...read(file).matchAll(/^export (?:(?:type )?\{(.*?)\}|const (\w+))/gms)].flatMap(([, list, name]) =>
    (list ?? name).match(/\w+(?=\s*(,|$))/g),
  );

/** Adds an import of each export of clpr whose name the example does not declare itself. */
function withImports(code) {
  const declares = (name) =>
    new RegExp(
      `\\b(const|let|using|function|class|interface|type) ${name}\\b|^import [^;]*\\b${name}\\b[^;]* from`,
      'm',
    ).test(code);
  const imports = Object.entries(ENTRIES).map(
    ([entry, file]) => `import { ${exportsOf(file).filter((name) => !declares(name))} } from '${entry}';`,
  );
  return [code, ...imports].join('\n');
}

/** Returns tsc's complaints about the examples, each of which is a module that sees the built declarations. */
async function typeErrors(examples, suffix, options = {}) {
  expect(examples).not.toEqual([]);
  const { write, path, folder } = sandbox();
  symlinkSync(`${root}/node_modules/@types`, path('node_modules/@types'));
  const files = [
    write('names.d.ts', read('test/support/example-names.d.ts')),
    ...examples.map(({ name, code }) => write(`${name}${suffix}`, code)),
  ];
  const compilerOptions = {
    target: 'es2022',
    lib: ['es2023'],
    module: 'node16',
    strict: true,
    noEmit: true,
    ...options,
  };
  write('tsconfig.json', JSON.stringify({ compilerOptions, files }));
  const { stdout, stderr, code } = await launch([`${root}/node_modules/.bin/tsc`], { cwd: folder }).closed;
  return code === 0 ? '' : `tsc exited with ${code}\n${stdout}${stderr}`;
}

test('the TypeScript examples in the docs type-check', async () => {
  expect(await typeErrors(codeBlocks('ts'), '.mts')).toBe('');
});

test('the JavaScript examples in the docs type-check', async () => {
  expect(await typeErrors(codeBlocks('js'), '.mjs', { checkJs: true, noImplicitAny: false })).toBe('');
});

// Whichever Node runs this test: esbuild rewrites the syntax that its target lacks, and refuses what is not JavaScript.
test.each(codeBlocks('js'))('the example at $name parses on Node 20', ({ code }) => {
  const compiledFor = (target) => transformSync(code, { target, format: 'esm' }).code;
  expect(compiledFor('node20.19')).toBe(compiledFor('esnext'));
});

test('the examples in the doc comments type-check', async () => {
  const examples = findAll(filesIn('lib', '.ts'), /\* @example\b(.*?)(?=\n *\* @|\*\/)/gs).map(
    ({ name, code }) => ({
      name,
      code: withImports(code.replace(/^ *\* ?/gm, '').trim()),
    }),
  );
  expect(await typeErrors(examples, '.mts')).toBe('');
});

// The first run installs TypeDoc.
test('each public name has a description, and the example and default that it needs', {
  timeout: 180_000,
}, async () => {
  const { stdout, stderr, code } = await launch([
    process.execPath,
    `${root}/scripts/reference/index.mjs`,
    '--gaps',
  ]).closed;
  expect(code, stderr).toBe(0);
  expect(stdout.split('\n').filter(Boolean)).toEqual([]);
});

test('each link leads to a file and a heading', () => {
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g)]
      .map(([link, file, anchor]) => [link, file ? join(dirname(page), file) : page, anchor])
      .filter(
        ([, target, anchor]) =>
          !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor)),
      )
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test.each(Object.entries(ENTRIES))('the reference has a heading for each export of %s', (entry, file) => {
  const page = read(`docs/api/${entry.replace('/', '-')}.md`);
  expect(exportsOf(file).filter((name) => !new RegExp(`^### (\\w+ )?${name}\\b`, 'm').test(page))).toEqual(
    [],
  );
});
