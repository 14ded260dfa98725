import type { Stage } from './stage.js';

const SAMPLE_LINES = 100;
const SAMPLE_CHARACTERS = 1 << 20;

export interface Sample {
  /** Whole lines; or the start of the first, when its end has not come. */
  text: string;
  /** `text` is only the start of a line. */
  cut: boolean;
  /** Nothing will be added, so a choice must be made. */
  final: boolean;
}

/**
 * Holds the start of the text back until `choose` can pick the stage that reads all of it.
 * `choose` may give nothing for a sample that is not final. `skipped` lines do not count towards the sample.
 */
export function afterSample(
  choose: (sample: Sample) => Stage<string> | undefined,
  skipped = 0,
): Stage<string> {
  let held = '';
  let lines = 0;
  let linesEnd = 0;
  let hurried = false;
  let chosen: Stage<string> | undefined;

  function decide(ended: boolean): void {
    const full = lines >= SAMPLE_LINES + skipped;
    const final = ended || full || held.length >= SAMPLE_CHARACTERS;
    if (chosen || !(final || hurried)) return;
    const whole = held.slice(0, linesEnd);
    const cut = !ended && !/\S/.test(whole);
    chosen = choose({ text: cut || (ended && !full) ? held : whole, cut, final });
    release();
  }

  function release(): void {
    if (!chosen) return;
    const text = held;
    held = '';
    chosen.push(text);
  }

  return {
    push(text: string): void {
      if (chosen) {
        chosen.push(text);
        return;
      }
      const offset = held.length;
      held += text;
      for (
        let at = text.indexOf('\n');
        at >= 0 && lines < SAMPLE_LINES + skipped;
        at = text.indexOf('\n', at + 1)
      ) {
        if (lines < skipped || offset + at > linesEnd) lines++;
        linesEnd = offset + at + 1;
      }
      decide(false);
    },
    hurry(): void {
      hurried = true;
      decide(false);
    },
    salvage(): void {
      if (chosen) return;
      try {
        chosen = choose({
          text: linesEnd > 0 ? held.slice(0, linesEnd) : held,
          cut: linesEnd === 0,
          final: true,
        });
      } catch {
        // The fault that cut the sample short is the one to report.
      }
      release();
    },
    end(): void {
      decide(true);
      chosen?.end();
    },
  };
}
