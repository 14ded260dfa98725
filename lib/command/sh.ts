import { checkOptions, invalid } from '../errors/check.js';
import { show } from '../errors/clpr-error.js';
import { type ExecResult, execChecked } from './exec.js';
import { checkArgv, type ExecOptions, execRules } from './options.js';
import { templateWords } from './template-words.js';

/**
 * A value in an `sh` template, which becomes one argument or a part of one. A command's result stands for its
 * stdout, without the newlines at the end.
 * @example const values: ShValue[] = ['two words', 3, await sh`git branch --show-current`];
 */
export type ShValue = string | number | bigint | Uint8Array | ExecResult<string | Buffer>;

/** The type of `sh`, and of the tags that it returns. */
export interface Sh<Output = string> {
  /**
   * Runs the command, as `exec` does. Each value is one argument, and an array is several.
   * @example const { stdout } = await sh`git log -n ${3} -- ${['lib', 'my notes']}`;
   */
  (text: TemplateStringsArray, ...values: (ShValue | readonly ShValue[])[]): Promise<ExecResult<Output>>;
  /**
   * Returns a tag with these options on top of this tag's. The variables of `env` are added to this tag's.
   * @example await sh({ cwd: 'app' })({ timeout: 60_000 })`npm test`;
   */
  (options: ExecOptions & { encoding?: undefined }): Sh<Output>;
  /**
   * Returns a tag whose commands return their output as bytes.
   * @example const { stdout } = await sh({ encoding: 'buffer' })`gzip -c words.txt`;
   */
  (options: ExecOptions & { encoding: 'buffer' }): Sh<Buffer>;
  /**
   * Returns a tag whose commands return their output as text.
   * @example const { stdout } = await sh({ encoding: 'utf8' })`date`;
   */
  (options: ExecOptions & { encoding: 'utf8' }): Sh<string>;
  /**
   * Returns a tag whose commands return text or bytes, as `encoding` says.
   * @example const list = (options: ExecOptions) => sh(options)`ls`;
   */
  (options: ExecOptions): Sh<string | Buffer>;
}

async function runTemplate(
  text: TemplateStringsArray,
  values: unknown[],
  options: ExecOptions,
): Promise<ExecResult<string | Buffer>> {
  const argv = templateWords(text.raw, values);
  checkArgv('sh', argv);
  // The last byte of binary output may be a newline by chance.
  return execChecked(argv, { trim: options.encoding !== 'buffer', ...options });
}

function tagWith(options: ExecOptions): Sh {
  const tag = (first: unknown, ...values: unknown[]): unknown => {
    if (Array.isArray(first) && 'raw' in first)
      return runTemplate(first as unknown as TemplateStringsArray, values, options);
    if (typeof first !== 'object' || Array.isArray(first)) {
      throw invalid(
        `sh is a template tag, as in sh\`ls -l\`, or takes options, but got ${show(first)}. For an array, use exec().`,
      );
    }
    const given = checkOptions('sh()', first as ExecOptions, execRules);
    const added = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
    return tagWith({ ...options, ...added, env: given.env ? { ...options.env, ...given.env } : options.env });
  };
  return tag as Sh;
}

/**
 * A template tag that runs a command with no shell, and returns its output without the final newline. Each
 * value is one argument, and an array is several. Quotes in the text group words, and other shell syntax
 * rejects with `CLPR_INVALID_ARGUMENT`. `sh(options)` returns a tag with those options.
 * @example const { stdout } = await sh`git log -n ${3} --format=${'%h %s'}`;
 */
export const sh: Sh = tagWith({});
