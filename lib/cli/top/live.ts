// The live view: what each key does, and the refresh.

import type { Key } from 'node:readline';
import { deferred } from '../../async/deferred.js';
import { messageOf } from '../../errors/clpr-error.js';
import { type Board, isLive, type Row } from './board.js';
import { drawFrame, type Scene } from './frame.js';
import { Screen } from './screen.js';

/** How long a message stays that is said only once. */
const MESSAGE_TIME = 5000;
const MOVES: Record<string, number> = {
  up: -1,
  k: -1,
  down: 1,
  j: 1,
  pageup: -10,
  pagedown: 10,
  home: -1e9,
  end: 1e9,
};

class Live {
  readonly quit = deferred();
  readonly screen: Screen;
  private readonly scene: Scene = { rows: [], selected: 0, opened: undefined, toStop: undefined };
  private readonly saidAt = new Map<string, number>();

  constructor(private readonly board: Board) {
    this.read();
    this.screen = new Screen({
      draw: (width, height) => drawFrame(this.scene, [...this.saidAt.keys()].reverse(), width, height),
      onKey: (key) => {
        this.onKey(key);
        this.screen.update();
      },
      onHangUp: () => this.quit.resolve(),
    });
  }

  read(): void {
    const { scene, saidAt } = this;
    for (const [message, time] of saidAt) if (Date.now() - time > MESSAGE_TIME) saidAt.delete(message);
    const rows = this.board.read(this.say);
    const find = (row: Row | undefined): number => rows.findIndex(({ key }) => key === row?.key);
    const selected = find(scene.rows[scene.selected]);
    scene.rows = rows;
    this.select(selected < 0 ? scene.selected : selected);
    // The failures of a batch that has ended stay open.
    if (scene.opened) scene.opened.row = rows[find(scene.opened.row)] ?? scene.opened.row;
  }

  private readonly say = (message: string): void => void this.saidAt.set(message, Date.now());

  private select(index: number): void {
    this.scene.selected = Math.max(Math.min(index, this.scene.rows.length - 1), 0);
  }

  private onKey({ name = '', ctrl }: Key): void {
    const { scene } = this;
    const { toStop, opened } = scene;
    const row: Row | undefined = scene.rows[scene.selected];
    scene.toStop = undefined;
    if (ctrl) {
      if (name === 'c') this.quit.resolve();
    } else if (toStop) {
      if (name === 'y') this.stop(toStop);
    } else if (name === 'q') this.quit.resolve();
    else if (opened) {
      if (['escape', 'f', 'return', 'left'].includes(name)) scene.opened = undefined;
      else opened.scroll += MOVES[name] ?? 0;
    } else if (row && ['f', 'return', 'right'].includes(name)) scene.opened = { row, scroll: 0 };
    else if (row && name === 's' && isLive(row)) scene.toStop = row;
    else this.select(scene.selected + (MOVES[name] ?? 0));
  }

  /** The row is the one that the question named, whatever has become of the list since. */
  private stop(row: Row): void {
    try {
      this.say(this.board.stop(row) ? `Asked to stop: ${row.name}` : `It had already ended: ${row.name}`);
    } catch (error) {
      this.say(`Could not stop it: ${messageOf(error)}`);
    }
  }
}

export async function runLive(board: Board, interval: number): Promise<void> {
  const live = new Live(board);
  const timer = setInterval(() => {
    live.read();
    live.screen.update();
  }, interval);
  await live.quit.promise;
  clearInterval(timer);
  live.screen.leave();
  await board.close();
}
