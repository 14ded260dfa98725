import Gtk from 'gi://Gtk?version=4.0';
import type Cairo from 'cairo';
import { formatDuration, formatRate } from '../text/numbers.js';
import { _, fill } from '../text/translate.js';
import { box, column, lineLabel, PADDING } from './widgets.js';

const MOST_POINTS = 600;
const LINE_WIDTH = 2;

/** The rate over the last seconds, from zero to its peak. */
export class RateChart {
  readonly widget: Gtk.Box;
  private readonly area = new Gtk.DrawingArea({
    content_height: 64,
    hexpand: true,
    css_classes: ['accent'],
    accessible_role: Gtk.AccessibleRole.IMG,
  });
  private readonly caption = lineLabel('dim-label', 'caption', 'numeric');
  private rates: number[] = [];

  constructor() {
    const heading = lineLabel('heading');
    heading.label = _('Rate');
    const card = box({ css_classes: ['card'] }, box(PADDING, column(6, this.area, this.caption)));
    this.widget = column(8, heading, card);
    this.area.update_property([Gtk.AccessibleProperty.LABEL], [_('Chart of the rate')]);
    this.area.set_draw_func((_area, context, width, height) => {
      this.draw(context, width, height);
      // GJS would keep the surface until the next garbage collection.
      context.$dispose();
    });
  }

  show(rates: number[]): void {
    this.rates = rates.slice(-MOST_POINTS);
    this.widget.visible = this.rates.length > 1;
    const [span, peak] = [formatDuration(this.rates.length * 1000), formatRate(Math.max(0, ...this.rates))];
    // Translators: as in "Last 40 s, peak 12/s".
    this.caption.label = fill(_('Last %s, peak %s'), span, peak);
    this.area.queue_draw();
  }

  private draw(context: Cairo.Context, width: number, height: number): void {
    const { rates } = this;
    const peak = Math.max(...rates) || 1;
    const { red, green, blue } = this.area.get_style_context().get_color();
    for (const [at, rate] of rates.entries()) {
      const y = LINE_WIDTH / 2 + (1 - rate / peak) * (height - LINE_WIDTH);
      context.lineTo((at / (rates.length - 1)) * width, y);
    }
    context.setSourceRGBA(red, green, blue, 1);
    context.setLineWidth(LINE_WIDTH);
    context.strokePreserve();
    context.lineTo(width, height);
    context.lineTo(0, height);
    context.setSourceRGBA(red, green, blue, 0.15);
    context.fill();
  }
}
