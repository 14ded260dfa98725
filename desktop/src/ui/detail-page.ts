import Adw from 'gi://Adw?version=1';
import Gtk from 'gi://Gtk?version=4.0';
import { factItems, failureItems, type TextItem, workerItem } from '../text/details.js';
import { _ } from '../text/translate.js';
import { whyUnstoppable } from '../work/stop.js';
import { hasEnded, type Work } from '../work/work.js';
import { RateChart } from './rate-chart.js';
import { Section } from './section.js';
import { Summary } from './summary.js';
import { TextRow } from './text-row.js';
import { column, named, page, setText, wrappingLabel } from './widgets.js';

function kindOf(work: Work): string {
  if (work.kind === 'job') return _('Job');
  return work.status.kind === 'pool' ? _('Pool') : _('Batch');
}

export class DetailPage {
  readonly widget: Gtk.Box;
  private readonly title = new Adw.WindowTitle();
  private readonly back = named(
    new Gtk.Button({ icon_name: 'go-previous-symbolic', action_name: 'win.back' }),
    _('Back'),
  );
  private readonly stop = new Gtk.Button({
    label: _('_Stop…'),
    use_underline: true,
    action_name: 'win.stop',
  });
  private readonly summary = new Summary(wrappingLabel('title-4'));
  private readonly hindrance = wrappingLabel();
  private readonly chart = new RateChart();
  private readonly workers = new Section<TextItem>(_('Workers'), () => new TextRow());
  private readonly failures = new Section<TextItem>(
    _('Latest Failures'),
    () => new TextRow({ selectable: true }),
  );
  private readonly facts = new Section<TextItem>(_('Details'), () => new TextRow({ selectable: true }));
  private readonly content = page(
    this.summary.widget,
    this.hindrance,
    this.chart.widget,
    this.workers.widget,
    this.failures.widget,
    this.facts.widget,
  );

  constructor() {
    const bar = new Adw.HeaderBar({ title_widget: this.title });
    bar.pack_start(this.back);
    bar.pack_end(this.stop);
    this.widget = column(0, bar, this.content);
  }

  /** Call this when the page comes into view. */
  enter(): void {
    this.content.vadjustment.value = 0;
    this.back.grab_focus();
  }

  show(work: Work): void {
    const live = !hasEnded(work);
    const status = work.kind === 'published' ? work.status : undefined;
    this.title.title = kindOf(work);
    this.stop.visible = live;
    this.summary.show(work);
    setText(this.hindrance, live ? whyUnstoppable(work) : undefined);
    this.chart.show(status?.rates ?? []);
    this.workers.show(live && status ? status.workers.map(workerItem) : []);
    this.failures.show(failureItems(status?.failures ?? []));
    this.facts.show(factItems(work));
  }
}
