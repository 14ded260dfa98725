// Takes over the terminal, and gives it back however this process ends or is suspended.

import { writeSync } from 'node:fs';
import { emitKeypressEvents, type Key } from 'node:readline';
import { onShutdown } from '../../process/shutdown.js';
import { output } from '../output.js';

// The other screen, no cursor, and no wrapping, in case the terminal draws a character wider than we think.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l';

export interface ScreenEvents {
  draw(width: number, height: number): string[];
  onKey(key: Key): void;
  onHangUp(): void;
}

export class Screen {
  private readonly stream = output.outlet.stream;
  private shown: string[] = [];
  private active = false;

  constructor(private readonly events: ScreenEvents) {
    const { stdin } = process;
    // Node waits half a second by default, to tell Esc from the start of an arrow key.
    emitKeypressEvents(stdin, { escapeCodeTimeout: 50 } as never);
    stdin.on('keypress', (_, key: Key) => {
      if (key.ctrl && key.name === 'z') process.kill(0, 'SIGTSTP');
      else if (key.ctrl && key.name === 'l') this.redraw();
      else events.onKey(key);
    });
    stdin.on('end', events.onHangUp).on('error', events.onHangUp);
    this.stream.on('resize', () => this.redraw());
    process.on('SIGTSTP', this.suspend);
    process.on('SIGQUIT', () => process.exit(131));
    onShutdown(() => this.leave());
    this.enter();
  }

  /** Writes the lines that have changed. */
  update(): void {
    if (!this.active) return;
    const lines = this.events.draw(this.stream.columns || 80, this.stream.rows || 24);
    const changes = lines.map((line, at) => (line === this.shown[at] ? '' : `\x1b[${at + 1}H\x1b[K${line}`));
    this.shown = lines;
    this.stream.write(changes.join(''));
  }

  leave(): void {
    if (!this.active) return;
    this.active = false;
    try {
      process.stdin.setRawMode(false);
      writeSync(1, LEAVE);
    } catch {
      // The terminal has gone.
    }
  }

  private enter(): void {
    this.active = true;
    process.stdin.setRawMode(true);
    this.stream.write(ENTER);
    this.redraw();
  }

  private redraw(): void {
    this.shown = [];
    this.update();
  }

  private readonly suspend = (): void => {
    this.leave();
    process.off('SIGTSTP', this.suspend);
    // This returns once the process is continued.
    process.kill(process.pid, 'SIGTSTP');
    process.on('SIGTSTP', this.suspend);
    // The window may have changed meanwhile, with no signal to a background job.
    process.emit('SIGWINCH');
    this.enter();
  };
}
