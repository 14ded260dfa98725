import Adw from 'gi://Adw?version=1';
import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import Gtk from 'gi://Gtk?version=4.0';
import System from 'system';
import { dataPath } from './install.js';
import { _ } from './text/translate.js';
import { addAction } from './ui/actions.js';
import { notifyEnd } from './ui/notification.js';
import { setAccelerators } from './ui/shortcuts.js';
import { MainWindow } from './ui/window.js';
import { Monitor } from './work/monitor.js';

const REFRESH_SECONDS = 1;

export class Application {
  private readonly app = new Adw.Application({
    application_id: BUILD.id,
    flags: Gio.ApplicationFlags.HANDLES_COMMAND_LINE,
  });
  private readonly monitor = new Monitor((work) => notifyEnd(this.app, work));
  private window: MainWindow | undefined;

  run(argv: string[]): number {
    const { app } = this;
    GLib.set_prgname(BUILD.id);
    GLib.set_application_name(_('clpr Monitor'));
    app.set_option_context_parameter_string(_('[JOB-FOLDER…]'));
    // This makes GLib answer --help and refuse unknown options.
    app.add_main_option(
      'version',
      0,
      GLib.OptionFlags.NONE,
      GLib.OptionArg.NONE,
      _('Print the version'),
      null,
    );
    app.connect('handle-local-options', (_app, options) => {
      if (!options.contains('version')) return -1;
      print(BUILD.version);
      return 0;
    });
    app.connect('startup', () => this.startUp());
    app.connect('activate', () => this.present());
    app.connect('command-line', (_app, commandLine) => this.open(commandLine));
    return app.run(argv);
  }

  private startUp(): void {
    const { app } = this;
    Gtk.Window.set_default_icon_name(BUILD.id);
    setAccelerators(app);
    addAction(app, 'quit', () => app.quit());
    const show = new Gio.SimpleAction({ name: 'show', parameter_type: new GLib.VariantType('s') });
    show.connect('activate', (_action, key) => this.present().showDetail(key?.get_string()[0]));
    app.add_action(show);
    GLib.timeout_add_seconds(GLib.PRIORITY_DEFAULT, REFRESH_SECONDS, () => {
      // An exception would remove the timer, and the window would freeze on old numbers.
      try {
        this.window?.refresh();
      } catch (error) {
        console.error(error);
      }
      return GLib.SOURCE_CONTINUE;
    });
  }

  /** A second start lands here too, in the first process, with its own folder and arguments. */
  private open(commandLine: Gio.ApplicationCommandLine): number {
    const window = this.present();
    this.monitor.watchJobs(commandLine.create_file_for_arg('.clpr').get_path() ?? '.clpr');
    for (const argument of commandLine.get_arguments().slice(1))
      window.openJobFolder(commandLine.create_file_for_arg(argument));
    window.refresh();
    // The second process waits until this object is freed, which would take a garbage collection.
    if (commandLine.is_remote) GLib.idle_add(GLib.PRIORITY_LOW, collectGarbage);
    return 0;
  }

  private present(): MainWindow {
    if (!this.window) {
      this.window = new MainWindow(this.app, this.monitor);
      Gtk.IconTheme.get_for_display(this.window.widget.get_display()).add_search_path(dataPath('icons'));
    }
    this.window.widget.present();
    return this.window;
  }
}

function collectGarbage(): boolean {
  System.gc();
  return GLib.SOURCE_REMOVE;
}
