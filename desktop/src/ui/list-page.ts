import Adw from 'gi://Adw?version=1';
import Gio from 'gi://Gio';
import Gtk from 'gi://Gtk?version=4.0';
import { describeSkip } from '../text/describe.js';
import type { TextItem } from '../text/details.js';
import { plainPath } from '../text/plain.js';
import { _ } from '../text/translate.js';
import type { Snapshot } from '../work/monitor.js';
import type { Work } from '../work/work.js';
import { Section } from './section.js';
import { TextRow } from './text-row.js';
import { column, named, page } from './widgets.js';
import { WorkRow } from './work-row.js';

function mainMenu(): Gio.Menu {
  const [work, app, menu] = [new Gio.Menu(), new Gio.Menu(), new Gio.Menu()];
  work.append(_('_Open Job Folder…'), 'win.open');
  work.append(_('_Clear Ended Work'), 'win.clear');
  app.append(_('_Keyboard Shortcuts'), 'win.shortcuts');
  app.append(_('_About clpr Monitor'), 'win.about');
  menu.append_section(null, work);
  menu.append_section(null, app);
  return menu;
}

function headerBar(): Adw.HeaderBar {
  const bar = new Adw.HeaderBar({ title_widget: new Adw.WindowTitle({ title: _('clpr Monitor') }) });
  const open = new Gtk.Button({ icon_name: 'folder-open-symbolic', action_name: 'win.open' });
  const clear = new Gtk.Button({ icon_name: 'edit-clear-all-symbolic', action_name: 'win.clear' });
  const menu = new Gtk.MenuButton({ icon_name: 'open-menu-symbolic', menu_model: mainMenu(), primary: true });
  bar.pack_start(named(open, _('Open Job Folder')));
  bar.pack_end(named(menu, _('Main Menu')));
  bar.pack_end(named(clear, _('Clear Ended Work')));
  return bar;
}

const skippedSection = () => new Section<TextItem>(_('Skipped'), () => new TextRow({ selectable: true }));

export class ListPage {
  readonly widget: Gtk.Box;
  private readonly published: Section<Work>;
  private readonly jobs: Section<Work>;
  private readonly skipped = skippedSection();
  private readonly skippedAlone = skippedSection();
  private readonly lists: Gtk.Widget;
  private readonly empty = new Adw.StatusPage({
    vexpand: true,
    icon_name: `${BUILD.id}-symbolic`,
    title: _('No Running Work'),
    description: _('A batch appears here once it has run for a second. To see jobs, open their folder.'),
    child: new Adw.Clamp({ child: this.skippedAlone.widget }),
  });

  constructor(onActivate: (key: string | undefined) => void) {
    this.published = new Section(_('Batches and Pools'), () => new WorkRow(), onActivate);
    this.jobs = new Section(_('Jobs'), () => new WorkRow(), onActivate);
    this.lists = page(this.published.widget, this.jobs.widget, this.skipped.widget);
    this.lists.visible = false;
    this.widget = column(0, headerBar(), this.empty, this.lists);
  }

  /** The key of the work whose row is, or holds, this widget. */
  keyOf(widget: Gtk.Widget | null): string | undefined {
    return this.published.keyOf(widget) ?? this.jobs.keyOf(widget);
  }

  focus(key: string): void {
    this.published.focus(key);
    this.jobs.focus(key);
  }

  show({ published, jobs, skipped }: Snapshot): void {
    const empty = published.length + jobs.length === 0;
    const notices = skipped.map(({ path, reason }) => ({
      key: path,
      title: plainPath(path),
      body: describeSkip(reason),
    }));
    this.empty.visible = empty;
    this.lists.visible = !empty;
    this.published.show(published);
    this.jobs.show(jobs);
    (empty ? this.skippedAlone : this.skipped).show(notices);
  }
}
