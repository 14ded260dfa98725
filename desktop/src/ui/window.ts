import Adw from 'gi://Adw?version=1';
import type Gio from 'gi://Gio';
import { plainLine, plainPath } from '../text/plain.js';
import { _, fill } from '../text/translate.js';
import { isFolder } from '../work/files.js';
import type { Monitor, Snapshot } from '../work/monitor.js';
import { stop, whyUnstoppable } from '../work/stop.js';
import { hasEnded, type Work } from '../work/work.js';
import { addAction } from './actions.js';
import { DetailPage } from './detail-page.js';
import { chooseFolder, confirmStop, showAbout } from './dialogs.js';
import { ListPage } from './list-page.js';
import { showShortcuts } from './shortcuts.js';
import { column, wrappingLabel } from './widgets.js';

export class MainWindow {
  readonly widget: Adw.ApplicationWindow;
  private readonly list = new ListPage((key) => this.showDetail(key));
  private readonly detail = new DetailPage();
  // Not a stack, whose hidden page GTK 4.8 still gives to screen readers.
  private readonly toasts = new Adw.ToastOverlay({ child: column(0, this.list.widget, this.detail.widget) });
  private readonly stopAction: Gio.SimpleAction;
  private readonly clearAction: Gio.SimpleAction;
  private snapshot: Snapshot = { published: [], jobs: [], skipped: [] };
  /** The work on the detail page, while that is in view. */
  private openKey: string | undefined;

  constructor(
    application: Adw.Application,
    private readonly monitor: Monitor,
  ) {
    const window = new Adw.ApplicationWindow({
      application,
      title: _('clpr Monitor'),
      content: this.toasts,
      default_width: 640,
      default_height: 640,
      width_request: 360,
      height_request: 294,
    });
    this.widget = window;
    if (BUILD.devel) window.add_css_class('devel');

    this.stopAction = addAction(window, 'stop', () => this.askToStop());
    this.clearAction = addAction(window, 'clear', () => {
      monitor.clearEnded(this.snapshot);
      this.refresh();
    });
    addAction(window, 'back', () => this.showDetail(undefined));
    addAction(window, 'open', () => chooseFolder(window, (folder) => this.openJobFolder(folder)));
    addAction(window, 'shortcuts', () => showShortcuts(window));
    addAction(window, 'about', () => showAbout(window));
    this.draw();
  }

  refresh(): void {
    this.snapshot = this.monitor.read();
    this.draw();
  }

  /** With no key, or that of work which has gone, it shows the list. */
  showDetail(key: string | undefined): void {
    const left = this.openKey;
    this.openKey = key;
    this.draw();
    if (this.openKey !== undefined) this.detail.enter();
    else if (left !== undefined) this.list.focus(left);
  }

  /** Takes a job folder, or a folder that has one as `.clpr`. */
  openJobFolder(folder: Gio.File): void {
    const path = folder.get_path();
    if (path === null || !isFolder(path)) {
      this.toast(fill(_('“%s” is not a local folder'), plainPath(folder.get_parse_name())));
      return;
    }
    const found = [path, `${path}/.clpr`].map((database) => this.monitor.watchJobs(database));
    if (!found.includes(true)) this.toast(fill(_('No jobs in “%s” yet'), plainPath(path)));
    this.refresh();
  }

  private get allWork(): Work[] {
    return [...this.snapshot.published, ...this.snapshot.jobs];
  }

  private find(key: string | undefined): Work | undefined {
    return this.allWork.find((work) => work.key === key);
  }

  private draw(): void {
    const open = this.find(this.openKey);
    this.openKey = open?.key;
    if (open) this.detail.show(open);
    else this.list.show(this.snapshot);
    this.detail.widget.visible = open !== undefined;
    this.list.widget.visible = open === undefined;
    this.stopAction.enabled = !open || (!hasEnded(open) && whyUnstoppable(open) === undefined);
    this.clearAction.enabled = this.allWork.some(hasEnded);
  }

  /** Acts on the work in view, or else on the row that has the focus. */
  private askToStop(): void {
    const work = this.find(this.openKey ?? this.list.keyOf(this.widget.get_focus()));
    if (!work || hasEnded(work)) return;
    const hindrance = whyUnstoppable(work);
    if (hindrance) this.toast(hindrance);
    else confirmStop(this.widget, work, () => this.stop(work));
  }

  private async stop(work: Work): Promise<void> {
    try {
      await stop(work);
      this.refresh();
    } catch (error) {
      this.toast(fill(_('Could not stop it: %s'), plainLine(String(Object(error).message))));
    }
  }

  private toast(text: string): void {
    // A toast's own title is markup.
    const custom_title = wrappingLabel();
    custom_title.label = text;
    custom_title.margin_top = custom_title.margin_bottom = 6;
    this.toasts.add_toast(new Adw.Toast({ custom_title, timeout: 10 }));
  }
}
