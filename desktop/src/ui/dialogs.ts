import Adw from 'gi://Adw?version=1';
import type Gio from 'gi://Gio';
import Gtk from 'gi://Gtk?version=4.0';
import { plainLine } from '../text/plain.js';
import { _, fill } from '../text/translate.js';
import type { Work } from '../work/work.js';

export function confirmStop(parent: Gtk.Window, work: Work, onConfirm: () => void): void {
  const name = plainLine(work.name, 100);
  const body =
    work.kind === 'job'
      ? _('The job “%s” and the processes that it started will be ended.')
      : _('The program that runs “%s” will be interrupted, as Ctrl+C would do.');
  const dialog = new Adw.MessageDialog({
    transient_for: parent,
    modal: true,
    heading: _('Stop This Work?'),
    body: fill(body, name),
    body_use_markup: false,
    default_response: 'cancel',
    close_response: 'cancel',
  });
  dialog.add_response('cancel', _('_Cancel'));
  dialog.add_response('stop', _('_Stop'));
  dialog.set_response_appearance('stop', Adw.ResponseAppearance.DESTRUCTIVE);
  dialog.connect('response', (_dialog, response) => {
    if (response === 'stop') onConfirm();
  });
  dialog.present();
}

/** GTK does not hold on to a native dialog, so without this it would be collected while open. */
const openChoosers = new Set<Gtk.FileChooserNative>();

/** In Flatpak this goes through the portal, which grants the folder. */
export function chooseFolder(parent: Gtk.Window, onChoose: (folder: Gio.File) => void): void {
  const chooser = new Gtk.FileChooserNative({
    transient_for: parent,
    modal: true,
    title: _('Open Job Folder'),
    action: Gtk.FileChooserAction.SELECT_FOLDER,
  });
  openChoosers.add(chooser);
  chooser.connect('response', (_chooser, response) => {
    const folder = response === Gtk.ResponseType.ACCEPT ? chooser.get_file() : null;
    openChoosers.delete(chooser);
    chooser.destroy();
    if (folder) onChoose(folder);
  });
  chooser.show();
}

export function showAbout(parent: Gtk.Window): void {
  // Translators: say who made the translation.
  const credits = _('translator-credits');
  new Adw.AboutWindow({
    transient_for: parent,
    modal: true,
    application_name: _('clpr Monitor'),
    application_icon: BUILD.id,
    version: BUILD.version,
    comments: _('Watch and stop clpr’s batches and jobs'),
    translator_credits: credits,
  }).present();
}
