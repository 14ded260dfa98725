// Runs in GJS, and plays two parts of a desktop: a screen reader and a notification server.
// Each line of stdin is a request, and gets one line of JSON on stdout.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import { readWindows } from './screen-reader.js';

const NOTIFICATIONS = `<node><interface name="org.freedesktop.Notifications">
  <method name="Notify">
    ${['s', 'u', 's', 's', 's', 'as', 'a{sv}', 'i'].map((type) => `<arg type="${type}" direction="in"/>`).join('')}
    <arg type="u" direction="out"/>
  </method>
  <signal name="ActionInvoked"><arg type="u"/><arg type="s"/></signal>
</interface></node>`;

const notifications = [];
const server = Gio.DBusExportedObject.wrapJSObject(NOTIFICATIONS, {
  Notify: (_app, _replaces, _icon, title, body) => notifications.push({ title, body }),
});

const requests = {
  windows: readWindows,
  notifications: () => notifications,
  clickNotification: () =>
    server.emit_signal('ActionInvoked', new GLib.Variant('(us)', [notifications.length, 'default'])),
};

const loop = new GLib.MainLoop(null, false);
const input = new Gio.DataInputStream({ base_stream: new Gio.UnixInputStream({ fd: 0 }) });

function serve() {
  input.read_line_async(GLib.PRIORITY_DEFAULT, null, (_input, result) => {
    const [request] = input.read_line_finish_utf8(result);
    if (request === null) return loop.quit();
    try {
      print(JSON.stringify({ value: requests[request]() }));
    } catch (error) {
      // Usually a widget that went while it was being read.
      print(JSON.stringify({ error: String(error) }));
    }
    serve();
  });
}

server.export(Gio.DBus.session, '/org/freedesktop/Notifications');
Gio.DBus.session.own_name('org.freedesktop.Notifications', Gio.BusNameOwnerFlags.NONE, serve, null);
loop.run();
