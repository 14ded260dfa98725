// One job, as the command engine runs it.

import { rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { ClprError, codeOf } from '../../errors/clpr-error.js';
import { fileError } from '../../fs/file-error.js';
import type { Command, Launch, Outcome } from '../engine/plan.js';
import { output } from '../output.js';
import type { Block } from './blocks.js';
import { fromText, toBuffer, toText } from './bytes.js';
import type { Report } from './joblog.js';
import type { Filling } from './placeholders.js';
import type { Recipe } from './recipe.js';
import { makeFolder, type Saver } from './results.js';

/** What one job works on: values, a block for its stdin, or a whole line from a job log. */
export interface Work extends Pick<Filling, 'values' | 'columns'> {
  block?: Block;
  logged?: { seq: number; line: string };
}

const STATUS_OF_START_ERROR: Record<string, number> = { ENOENT: 127, EACCES: 126, ENOEXEC: 126 };

export class Job implements Command {
  /** The line of shell of the last attempt. */
  line = '';
  saver: Saver | undefined;
  private received = 0;
  /** The file that holds its block, with --cat. */
  private readonly file: string | undefined;

  constructor(
    private readonly recipe: Recipe,
    private readonly work: Work,
    readonly seq: number,
  ) {
    this.file = recipe.blockFolder && `${recipe.blockFolder}/${seq}`;
  }

  get key(): unknown {
    const { values, block, logged } = this.work;
    const hash = block && process.getBuiltinModule('node:crypto').createHash('sha256');
    for (const piece of block?.read() ?? []) hash?.update(piece);
    const filling = { ...this.filling(1), values };
    let line = logged?.line;
    try {
      line ??= this.recipe.command.line(filling);
    } catch {
      // It fails when it is launched, and so is never stored.
    }
    return [line ?? '', this.recipe.workdir?.(filling) ?? '', hash?.digest('hex') ?? ''];
  }

  /** About how many bytes it holds. A part of a file is read only when it runs. */
  get size(): number {
    const { values, block } = this.work;
    return values.reduce((sum, value) => sum + value.length + 32, block?.inMemory ? block.size : 0);
  }

  filling(slot: number): Filling {
    const { values, columns } = this.work;
    return { values: this.file ? [fromText(this.file)] : values, columns, seq: this.seq, slot };
  }

  label(): string {
    return toText(this.line.slice(0, 4096));
  }

  /** What --dry-run and -v print. */
  describe(slot: number): Buffer {
    const filling = this.filling(slot);
    this.line = this.work.logged?.line ?? this.recipe.command.line(filling);
    return toBuffer(`${this.recipe.tag?.(filling) ?? ''}${this.line}\n`);
  }

  launch(slot: number): Launch {
    const { recipe, work } = this;
    const filling = this.filling(slot);
    const refused = filling.values.find((value) => recipe.shell.unquotable.test(value));
    if (refused !== undefined) {
      const advice = refused.includes('\0')
        ? 'Add -0 if NUL bytes end the inputs.'
        : 'Set PARALLEL_SHELL=sh.';
      throw new ClprError('CLPR_BAD_DATA', `The shell cannot take the input "${toText(refused)}". ${advice}`);
    }
    this.line = work.logged?.line ?? recipe.command.line(filling);
    const env = [...recipe.environment, `PARALLEL_SEQ=${this.seq}`, `PARALLEL_JOBSLOT=${slot}`];
    if (recipe.slotVariable) env.push(`${recipe.slotVariable}=${slot - 1}`);
    const launch: Launch = { argv: recipe.shell.argv(this.line), env, stdin: this.stdin() };
    if (recipe.workdir) {
      const folder = recipe.workdir(filling) || '.';
      makeFolder(folder);
      launch.cwd = toText(folder);
      env.push(`PWD=${resolve(launch.cwd)}`);
    }
    if (recipe.tag) launch.tag = toBuffer(recipe.tag(filling));
    this.received = 0;
    this.saver = recipe.results?.start(filling);
    if (recipe.showsOnStderr) output.bytes(toBuffer(`${this.line}\n`), 2);
    if (recipe.showsOnStdout) {
      this.onOutput(1, toBuffer(`${this.line}\n`));
      if (!this.saver) launch.heading = this.describe(slot);
    }
    recipe.onStart?.(this);
    return launch;
  }

  onOutput(fd: 1 | 2, bytes: Buffer): void {
    if (fd === 1) this.received += bytes.length;
    this.saver?.write(fd, bytes);
  }

  report({ exitCode = 0, signal = 0, error, startedAt, duration }: Outcome): Report {
    const startCode = codeOf(error) === 'CLPR_START_FAILED' ? codeOf((error as Error).cause) : undefined;
    const exitValue = error === undefined ? exitCode : (STATUS_OF_START_ERROR[startCode ?? ''] ?? -1);
    const { seq, received, line: command } = this;
    return {
      seq,
      startedAt,
      duration,
      sent: this.work.block?.size ?? 0,
      received,
      exitValue,
      signal,
      command,
    };
  }

  cleanUp(): void {
    if (this.file) rmSync(this.file, { force: true });
  }

  private stdin(): Iterable<Buffer> | number | undefined {
    if (!this.work.block) return this.recipe.terminal;
    const pieces = this.work.block.read();
    if (!this.file) return pieces;
    try {
      writeFileSync(this.file, '');
      for (const piece of pieces) writeFileSync(this.file, piece, { flag: 'a' });
    } catch (error) {
      throw fileError('write to', this.file, error);
    }
    return undefined;
  }
}
