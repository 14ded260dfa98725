import Gtk from 'gi://Gtk?version=4.0';
import { plainLine } from '../text/plain.js';
import type { Work } from '../work/work.js';
import type { Row } from './section.js';
import { Summary } from './summary.js';
import { box, lineLabel, PADDING } from './widgets.js';

export class WorkRow implements Row<Work> {
  private readonly summary = new Summary(lineLabel());
  readonly widget = new Gtk.ListBoxRow({
    child: box(
      { spacing: 12, ...PADDING },
      this.summary.widget,
      new Gtk.Image({ icon_name: 'go-next-symbolic' }),
    ),
  });
  private shown: Work | undefined;

  show(work: Work): void {
    // Ended work is the same object at each update.
    if (work === this.shown) return;
    if (work.name !== this.shown?.name)
      this.widget.update_property([Gtk.AccessibleProperty.LABEL], [plainLine(work.name)]);
    this.shown = work;
    this.summary.show(work);
  }
}
