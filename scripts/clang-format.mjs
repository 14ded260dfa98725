import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';

const files = ['native', 'test/native'].flatMap((folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => /\.(cc|h)$/.test(name))
    .map((name) => `${folder}/${name}`),
);
const { status } = spawnSync('node_modules/.bin/clang-format', [...process.argv.slice(2), ...files], {
  stdio: 'inherit',
});
process.exit(status ?? 1);
