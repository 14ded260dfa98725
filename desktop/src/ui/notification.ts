import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import { describeProgress, describeState } from '../text/describe.js';
import { plainLine } from '../text/plain.js';
import { _, fill } from '../text/translate.js';
import type { Published } from '../work/work.js';

export function notifyEnd(app: Gio.Application, work: Published): void {
  const notification = new Gio.Notification();
  // Some desktops parse the body as markup and some do not, so the name goes in the title, which is plain.
  // Translators: a state and a name, as in "Finished: resize".
  notification.set_title(fill(_('%s: %s'), describeState(work.state), plainLine(work.name, 100)));
  notification.set_body(describeProgress(work));
  notification.set_icon(Gio.ThemedIcon.new(BUILD.id));
  notification.set_default_action_and_target('app.show', GLib.Variant.new_string(work.key));
  app.send_notification(work.key, notification);
}
