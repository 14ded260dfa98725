import { type ExecOptions, exec, sh, spawn } from 'clpr';
import { typeOf } from './exact.cjs';

declare const options: ExecOptions;
const bytes = sh({ encoding: 'buffer' });
typeOf((await sh`ls ${'a'} ${1} ${['b', 2]} ${await bytes`pwd`}`).stdout).is<string>(true);
typeOf((await sh({ cwd: '..' })`ls`).stdout).is<string>(true);
typeOf((await bytes({ cwd: '..' })`ls`).stdout).is<Buffer>(true);
typeOf((await bytes({ encoding: 'utf8' })`ls`).stdout).is<string>(true);
typeOf((await sh(options)`ls`).stdout).is<string | Buffer>(true);
typeOf((await exec(['ls'], { trim: true, stdout: 'tee', preferLocal: true })).stdout).is<string>(true);
typeOf(spawn(['ls'], { inactivityTimeout: 1 }).lines()).is<AsyncIterableIterator<string>>(true);

// @ts-expect-error no argument
sh`ls ${undefined}`;
// @ts-expect-error not awaited
sh`ls ${sh`pwd`}`;
// @ts-expect-error no template
sh('ls');
// @ts-expect-error no such option
sh({ shell: true });
// @ts-expect-error spawn returns no output
spawn(['ls'], { trim: true });
// @ts-expect-error only output is copied
exec(['ls'], { stdin: 'tee' });
