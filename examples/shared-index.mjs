// One word count, held by a state, that every worker adds to.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { newOrchestrator } from 'clpr';

const clpr = newOrchestrator();

const wordCount = clpr.addState({
  name: 'wordCount',
  setup() {
    const counts = new Map();
    return (words) => {
      for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
      return [...counts].sort(([, a], [, b]) => b - a).slice(0, 3);
    };
  },
});

const read = clpr.addAction({
  name: 'read',
  async callback(path) {
    const words = await clpr.state('words');
    await words.call(readFileSync(path, 'utf8').match(/\p{L}+/gu) ?? []);
  },
});

await clpr.addMain(async () => {
  const folder = process.argv[2] ?? join(import.meta.dirname, '../docs');
  const files = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isFile());
  const words = await wordCount.create([], { name: 'words' });
  await Promise.all(files.map(({ name }) => read.run(join(folder, name))));
  for (const [word, count] of await words.call([])) console.log(word, count);
});
