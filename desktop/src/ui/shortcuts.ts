import GLib from 'gi://GLib';
import Gtk from 'gi://Gtk?version=4.0';
import { _ } from '../text/translate.js';

interface Shortcut {
  title: string;
  key: string;
  /** Absent where GTK handles the key itself. */
  action?: string;
}

/** One table serves both the keys and the window that lists them. */
function groups(): [string, Shortcut[]][] {
  return [
    [
      _('Work'),
      [
        { title: _('Show details'), key: 'Return' },
        { title: _('Back to the list'), key: '<Alt>Left', action: 'win.back' },
        { title: _('Stop'), key: '<Control>period', action: 'win.stop' },
        { title: _('Clear ended work'), key: '<Control>l', action: 'win.clear' },
        { title: _('Open a job folder'), key: '<Control>o', action: 'win.open' },
      ],
    ],
    [
      _('General'),
      [
        { title: _('Main menu'), key: 'F10' },
        { title: _('Keyboard shortcuts'), key: '<Control>question', action: 'win.shortcuts' },
        { title: _('Close the window'), key: '<Control>w', action: 'window.close' },
        { title: _('Quit'), key: '<Control>q', action: 'app.quit' },
      ],
    ],
  ];
}

export function setAccelerators(app: Gtk.Application): void {
  for (const { action, key } of groups().flatMap(([, shortcuts]) => shortcuts))
    if (action) app.set_accels_for_action(action, [key]);
}

function objectXml(type: string, properties: Record<string, string>, children: string[] = []): string {
  const inner = [
    ...Object.entries(properties).map(
      ([name, value]) => `<property name="${name}">${GLib.markup_escape_text(value, -1)}</property>`,
    ),
    ...children.map((child) => `<child>${child}</child>`),
  ];
  return `<object class="${type}">${inner.join('')}</object>`;
}

/** Before GTK 4.14, only a builder can fill this window. */
export function showShortcuts(parent: Gtk.Window): void {
  const groupsXml = groups().map(([heading, shortcuts]) =>
    objectXml(
      'GtkShortcutsGroup',
      { title: heading },
      shortcuts.map(({ title, key }) => objectXml('GtkShortcutsShortcut', { title, accelerator: key })),
    ),
  );
  const section = objectXml('GtkShortcutsSection', { 'section-name': 'shortcuts' }, groupsXml);
  const xml = `<interface><object class="GtkShortcutsWindow" id="window"><child>${section}</child></object></interface>`;
  const window = Gtk.Builder.new_from_string(xml, -1).get_object<Gtk.ShortcutsWindow>('window');
  window.transient_for = parent;
  window.modal = true;
  window.present();
}
