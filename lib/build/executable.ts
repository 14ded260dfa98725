import { chmod, copyFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { exec } from '../command/exec.js';
import { ClprError, codeOf, messageOf } from '../errors/clpr-error.js';
import { loadOptional } from '../errors/optional.js';
import type { Bundled } from './bundler.js';

// Node looks for the first two by name, and postject flips the third to say that they are there.
const RESOURCE = 'NODE_SEA_BLOB';
const SEGMENT = 'NODE_SEA';
const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2';

export function findPostject(): string {
  return loadOptional('The format "exe"', 'postject', () => require.resolve('postject/dist/cli.js'));
}

/** Makes a copy of the running Node into a single executable, inside `folder`. Gives its path. */
export async function makeExecutable({ code, cargo }: Bundled, folder: string): Promise<string> {
  // Relative names, so that the builder's paths stay out of the result.
  const assets = Object.fromEntries([...cargo.contents.keys()].map((hash) => [hash, hash]));
  const config = {
    main: 'main.js',
    output: 'blob',
    useCodeCache: true,
    disableExperimentalSEAWarning: true,
    assets,
  };
  const files: [string, string | Buffer][] = [
    ...cargo.contents,
    ['main.js', code],
    ['config.json', JSON.stringify(config)],
  ];
  for (const [name, content] of files) await writeFile(join(folder, name), content);
  const program = join(folder, 'program');
  await copyFile(process.execPath, program);
  await chmod(program, 0o755);

  const run = (...argv: string[]): Promise<unknown> =>
    exec(argv, { cwd: folder, env: { NODE_OPTIONS: undefined } });
  const onMac = process.platform === 'darwin';
  try {
    await run(process.execPath, '--experimental-sea-config', 'config.json');
    if (onMac) await run('codesign', '--remove-signature', program);
    await run(
      process.execPath,
      findPostject(),
      program,
      RESOURCE,
      'blob',
      '--sentinel-fuse',
      FUSE,
      '--macho-segment-name',
      SEGMENT,
    );
    if (onMac) await run('codesign', '--sign', '-', program);
  } catch (cause) {
    if (codeOf(cause) !== 'CLPR_COMMAND_FAILED') throw cause;
    const message =
      `${process.execPath} could not be made into a single executable. Use a Node from nodejs.org, ` +
      `or the format "script".\n${messageOf(cause)}\n${(cause as ClprError).stdout}`;
    throw new ClprError('CLPR_COMMAND_FAILED', message.trim(), { cause });
  }
  return program;
}
