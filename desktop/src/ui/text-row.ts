import Gtk from 'gi://Gtk?version=4.0';
import type { TextItem } from '../text/details.js';
import type { Row } from './section.js';
import { box, column, lineLabel, PADDING, setText, wrappingLabel } from './widgets.js';

export class TextRow implements Row<TextItem> {
  private readonly title = lineLabel();
  private readonly aside = new Gtk.Label({ css_classes: ['dim-label', 'numeric'] });
  private readonly body = wrappingLabel('dim-label', 'caption', 'numeric');
  readonly widget = new Gtk.ListBoxRow({
    activatable: false,
    child: box(PADDING, column(3, box({ spacing: 12 }, this.title, this.aside), this.body)),
  });

  /** `selectable` lets the body be copied. It suits text that does not change. */
  constructor({ selectable = false } = {}) {
    this.body.selectable = selectable;
  }

  show({ title, aside, body }: TextItem): void {
    if (title !== this.title.label) this.widget.update_property([Gtk.AccessibleProperty.LABEL], [title]);
    this.title.label = title;
    setText(this.aside, aside);
    setText(this.body, body);
  }
}
