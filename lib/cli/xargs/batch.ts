import { type Deferred, deferred } from '../../async/deferred.js';
import { addon } from '../../native/addon.js';
import { environmentEntries } from '../../process/environment.js';
import { startCommands } from '../engine/engine.js';
import type { Command, Engine, Launch, Outcome } from '../engine/plan.js';
import { ReadAhead } from '../engine/read-ahead.js';
import { complain } from '../messages.js';
import { asText } from './flag-syntax.js';
import { openControllingTerminal } from './input.js';
import { MOST_PROCESSES } from './limits.js';
import { confirmed } from './prompt.js';
import type { Settings } from './settings.js';
import { showCommand } from './show.js';
import { fatalEnd, Status, XargsError } from './status.js';

/** Runs the commands of xargs on the engine, and works out the exit status. */
export class XargsBatch {
  status: number = Status.ok;
  private readonly inherited = addon().inheritedDescriptors();
  private readonly terminal = openControllingTerminal();
  private readonly stdin: number | undefined;
  private readonly engine: Engine;
  private width: number;
  private unfinished = 0;
  private stopped = false;
  private change: Deferred<void> | undefined;

  constructor(
    private readonly settings: Settings,
    commands: AsyncIterable<Buffer[]>,
  ) {
    const { processes, journal, maxMemory, inputFile, interactive, openTerminal, verbose, slotVariable } =
      settings;
    if (openTerminal) this.stdin = this.needTerminal('-o');
    else if (inputFile !== undefined) this.stdin = 0;
    this.width = processes || Number.POSITIVE_INFINITY;
    const ahead = new ReadAhead(commands, (argv) => argv.length);
    const source = interactive ? confirmed(commands, this.needTerminal('-p'), () => this.room()) : ahead;
    const captured = processes === 1 ? 'both' : 'whole';
    this.engine = startCommands(this.toCommands(source), {
      name: 'clpr xargs',
      command: settings.command.map(asText).join(' '),
      total: interactive ? undefined : ahead.total,
      width: this.width,
      ordered: false,
      output: journal === undefined ? 'direct' : captured,
      // Under GNU xargs any command may open the terminal, as sudo and ssh do.
      terminal: this.terminal !== undefined,
      inherited: this.inherited,
      startsOnTime: verbose || slotVariable !== undefined,
      journal,
      trace: this.settings.trace,
      maxMemory,
      onEnd: (_, outcome) => this.onEnd(outcome),
      onPrinted: () => {
        this.unfinished--;
        this.change?.resolve();
      },
    });
    process.on('SIGUSR1', () => this.resize(1));
    process.on('SIGUSR2', () => this.resize(-1));
  }

  /** Rejects with a fault in the input, once the commands before it have ended. */
  async finish(): Promise<void> {
    try {
      await this.engine.done;
    } catch (error) {
      // The engine reads ahead, so it may have met a fault beyond the command that stopped the run.
      if (!(this.stopped && error instanceof XargsError)) throw error;
    }
  }

  private needTerminal(flag: string): number {
    // Opened anew, as Node makes the descriptor non-blocking that it reads the answers from.
    const terminal = openControllingTerminal();
    if (terminal === undefined)
      throw new XargsError(`${flag} needs a terminal, but /dev/tty cannot be opened.`);
    return terminal;
  }

  private async *toCommands(source: AsyncIterable<readonly Buffer[]>): AsyncGenerator<Command[], void> {
    for await (const run of source) {
      this.unfinished += run.length;
      yield run.map((argv) => ({ key: argv, launch: (slot) => this.launch(argv, slot) }));
    }
  }

  private launch(argv: Buffer, slot: number): Launch {
    const { verbose, interactive, slotVariable } = this.settings;
    if (verbose && !interactive) showCommand(argv, '\n');
    const env =
      slotVariable === undefined
        ? undefined
        : environmentEntries({ ...process.env, [slotVariable]: `${slot - 1}` });
    return { argv, env, stdin: this.stdin };
  }

  private onEnd(outcome: Outcome): void {
    if (outcome.ok || this.stopped) return;
    const [status, message] = fatalEnd(asText(this.settings.command[0]), outcome) ?? [Status.commandFailed];
    this.status = status;
    if (message === undefined) return;
    this.stopped = true;
    this.engine.halt(false);
    complain(message);
  }

  private resize(step: 1 | -1): void {
    if (this.width >= MOST_PROCESSES) return;
    this.width = Math.max(this.width + step, 1);
    this.engine.resize(this.width);
    this.change?.resolve();
  }

  /** Never resolves once the run has stopped, so that nothing more is asked. */
  private async room(): Promise<void> {
    while (this.stopped || this.unfinished >= this.width) {
      this.change = deferred();
      await this.change.promise;
    }
  }
}
