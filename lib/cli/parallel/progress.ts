// --bar, --eta and --progress, which all show clpr's own bar.

import { Timer } from '../../async/timer.js';
import { showProgress } from '../../batch/progress.js';
import { Tally } from '../../batch/tally.js';
import { errors, say } from '../messages.js';
import { output } from '../output.js';

const LINE_INTERVAL = 1000;

export interface Progress {
  tally: Tally;
  end(): void;
}

export function startProgress(total: number | undefined): Progress {
  const tally = new Tally();
  let said = -1;
  const sayCounts = (): void => {
    const done = tally.succeeded + tally.failed;
    if (done !== said) say(`${done}${total === undefined ? '' : `/${total}`} done, ${tally.failed} failed`);
    said = done;
  };
  // A file or a pipe gets plain lines in place of the bar.
  const timer = errors.isTerminal ? undefined : Timer.every(LINE_INTERVAL, sayCounts).unref();
  const removeBar = timer ? undefined : showProgress(tally, () => total, output.outlet.stream);
  return {
    tally,
    end(): void {
      timer?.cancel();
      removeBar?.();
      sayCounts();
    },
  };
}
