import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { launch, root, sandbox } from './support/sandbox.js';

const read = (page) => readFileSync(join(root, page), 'utf8');
const pages = ['README.md', ...readdirSync(`${root}/docs`).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);

test('the examples in the docs type-check', async () => {
  const { write, path, folder } = sandbox();
  const files = pages.flatMap((page) =>
    [...read(page).matchAll(/^```([jt]s)\n(.*?)^```/gms)].map(([, language, code], at) =>
      write(`${page}.${at}.m${language}`, code),
    ),
  );
  symlinkSync(`${root}/node_modules/@types`, path('node_modules/@types'));
  const compilerOptions = {
    target: 'es2022',
    module: 'node16',
    strict: true,
    noEmit: true,
    skipLibCheck: true,
  };
  const javascript = { ...compilerOptions, checkJs: true, noImplicitAny: false };
  for (const [options, suffix] of [
    [compilerOptions, '.mts'],
    [javascript, '.mjs'],
  ]) {
    write(
      'tsconfig.json',
      JSON.stringify({ compilerOptions: options, files: files.filter((file) => file.endsWith(suffix)) }),
    );
    expect(await launch([`${root}/node_modules/.bin/tsc`, '-p', folder]).closed).toMatchObject({
      stdout: '',
      code: 0,
    });
  }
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
    [...read(page).matchAll(/\]\(([\w./-]+)(?:#([\w-]+))?\)/g)]
      .map(([link, file, anchor]) => [link, join(dirname(page), file), anchor])
      .filter(
        ([, target, anchor]) =>
          !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor)),
      )
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test('the API page names every export', async () => {
  const entries = await Promise.all([import('clpr'), import('clpr/build'), import('clpr/bullmq')]);
  expect(entries.flatMap(Object.keys).filter((name) => !read('docs/api.md').includes(`\`${name}`))).toEqual(
    [],
  );
});
