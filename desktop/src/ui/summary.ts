import Gtk from 'gi://Gtk?version=4.0';
import { describeProgress, describeState } from '../text/describe.js';
import { plainLine } from '../text/plain.js';
import { _ } from '../text/translate.js';
import { doneCount, hasEnded, type State, type Work } from '../work/work.js';
import { box, column, setText, wrappingLabel } from './widgets.js';

const COLOURS: Partial<Record<State, string>> = {
  running: 'accent',
  silent: 'warning',
  finished: 'success',
  failed: 'error',
  killed: 'error',
};

function colourOf(work: Work): string {
  const flawed = work.state === 'finished' && work.kind === 'published' && work.status.failed > 0;
  return flawed ? 'warning' : (COLOURS[work.state] ?? 'dim-label');
}

/** The name, state and progress of some work. */
export class Summary {
  readonly widget: Gtk.Box;
  private readonly state = new Gtk.Label({ valign: Gtk.Align.START });
  private readonly bar = new Gtk.ProgressBar();
  private readonly progress = wrappingLabel('dim-label', 'caption', 'numeric');
  private colour = 'dim-label';

  constructor(private readonly name: Gtk.Label) {
    this.bar.update_property([Gtk.AccessibleProperty.LABEL], [_('Progress')]);
    this.widget = column(6, box({ spacing: 12 }, name, this.state), this.bar, this.progress);
  }

  show(work: Work): void {
    this.name.label = plainLine(work.name);
    this.state.label = describeState(work.state);
    if (this.colour !== colourOf(work)) this.state.remove_css_class(this.colour);
    this.colour = colourOf(work);
    this.state.add_css_class(this.colour);
    setText(this.progress, plainLine(describeProgress(work)));

    const status = work.kind === 'published' && !hasEnded(work) ? work.status : undefined;
    this.bar.visible = Boolean(status?.total);
    if (status?.total) this.bar.fraction = Math.min(doneCount(status) / status.total, 1);
  }
}
