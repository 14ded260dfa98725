import { now, Timer } from '../async/timer.js';
import { atExit } from '../process/at-exit.js';
import { countProgressBars } from '../worker/worker-process.js';
import { formatCount, formatRate, type Tally } from './tally.js';

const REDRAW_INTERVAL = 100;
/** The program at the end of a pipe may print what it gets, so the bar stays away this long after a write to one. */
const PIPE_DELAY = 150;
const ERASE_LINE = '\r\x1b[K';

/** `total` may be an estimate, or unknown. */
function describe(tally: Tally, total: number | undefined, columns: number): string {
  const { Format }: typeof import('cli-progress') = require('cli-progress');
  const done = tally.succeeded + tally.failed;
  // Replays take no time, and would promise too early an end.
  const rate = ((done - tally.replayed) / tally.elapsed) * 1000;
  const parts = [
    total === undefined ? `${formatCount(done)} done` : `${formatCount(done)}/${formatCount(total)}`,
  ];
  if (tally.failed > 0) parts.push(`${formatCount(tally.failed)} failed`);
  parts.push(formatRate(rate));
  if (total !== undefined && rate > 0)
    parts.push(
      `${Format.TimeFormat(Math.ceil(Math.max(total - done, 0) / rate), { autopaddingChar: '' }, 1)} left`,
    );
  const barsize = Math.min(30, columns - 50);
  if (total && barsize >= 5) {
    const look = {
      barsize,
      barGlue: '',
      barCompleteString: '█'.repeat(30),
      barIncompleteString: '░'.repeat(30),
    };
    parts.unshift(Format.BarFormat(Math.min(done / total, 1), look));
  }
  return parts.join('  ').slice(0, columns - 1);
}

function isPipe(stream: NodeJS.WriteStream): boolean {
  return stream instanceof process.getBuiltinModule('node:net').Socket;
}

/** Draws a bar on stderr, if that is a terminal. Returns a function that removes it. */
export function showProgress(
  tally: Tally,
  total: () => number | undefined,
  stdout: NodeJS.WriteStream = process.stdout,
): () => void {
  const { stderr } = process;
  if (!stderr.isTTY || process.env.TERM === 'dumb') return () => undefined;
  const draw = stderr.write.bind(stderr);
  let drawn = false;
  let midLine = false;
  let line = '';
  let hiddenUntil = 0;
  const paint = (): void => {
    drawn = !midLine && now() >= hiddenUntil;
    if (drawn) draw(`${ERASE_LINE}${line}\r`);
  };
  const erase = (): void => {
    if (drawn) draw(ERASE_LINE);
    drawn = false;
  };

  // What this process prints must not land in the bar's line.
  const restorers = [stderr, stdout]
    .filter((stream) => stream.isTTY || isPipe(stream))
    .map((stream) => {
      const { write } = stream;
      const wrapper = (...args: Parameters<typeof write>): boolean => {
        erase();
        const last = args[0]?.at?.(-1);
        if (!stream.isTTY) hiddenUntil = now() + PIPE_DELAY;
        else if (last !== undefined) midLine = last !== '\n' && last !== 0x0a;
        const accepted = write.apply(stream, args);
        paint();
        return accepted;
      };
      stream.write = wrapper as typeof write;
      return (): void => {
        if (stream.write === wrapper) stream.write = write;
      };
    });

  const redraw = (): void => {
    line = describe(tally, total(), stderr.columns || 80);
    paint();
  };
  const timer = Timer.every(REDRAW_INTERVAL, redraw).unref();
  const forgetExit = atExit(erase);
  countProgressBars(1);
  redraw();
  return () => {
    countProgressBars(-1);
    timer.cancel();
    forgetExit();
    erase();
    for (const restore of restorers) restore();
  };
}
