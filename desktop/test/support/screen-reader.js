// Runs in GJS, and reads windows as a screen reader does. It speaks AT-SPI's D-Bus protocol itself,
// because libatspi 2.46 can deadlock in its own handling of signals.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';

const REGISTRY = ['org.a11y.atspi.Registry', '/org/a11y/atspi/accessible/root'];
/** The numbers of the protocol's roles and states that the tests look at. */
const ROLES = { 27: 'image', 29: 'label', 42: 'progress bar', 43: 'push button' };
const SENSITIVE = 24;
const WINDOW_COORDINATES = 1;

function send(connection, [owner, path], face, method, parameters = null) {
  const reply = connection.call_sync(owner, path, face, method, parameters, null, 0, -1, null);
  return reply.recursiveUnpack()[0];
}

const bus = Gio.DBusConnection.new_for_address_sync(
  send(Gio.DBus.session, ['org.a11y.Bus', '/org/a11y/bus'], 'org.a11y.Bus', 'GetAddress'),
  Gio.DBusConnectionFlags.AUTHENTICATION_CLIENT | Gio.DBusConnectionFlags.MESSAGE_BUS_CONNECTION,
  null,
  null,
);

const call = (node, face, method, parameters) =>
  send(bus, node, `org.a11y.atspi.${face}`, method, parameters);
const childrenOf = (node) => call(node, 'Accessible', 'GetChildren');

function property(node, face, name) {
  const parameters = new GLib.Variant('(ss)', [`org.a11y.atspi.${face}`, name]);
  return send(bus, node, 'org.freedesktop.DBus.Properties', 'Get', parameters);
}

function describe(node) {
  const role = ROLES[call(node, 'Accessible', 'GetRole')];
  const name = property(node, 'Accessible', 'Name');
  const described = { role, name, children: childrenOf(node).map(describe) };
  if (role === 'progress bar') described.value = property(node, 'Value', 'CurrentValue');
  if (role === 'push button')
    described.sensitive = Boolean(call(node, 'Accessible', 'GetState')[0] & (1 << SENSITIVE));
  if (role === 'label' || role === 'push button') {
    const parameters = new GLib.Variant('(u)', [WINDOW_COORDINATES]);
    const [x, y, width, height] = call(node, 'Component', 'GetExtents', parameters);
    described.box = { x, y, width, height };
  }
  return described;
}

/** Returns each open window as a tree of widgets, oldest first. */
export function readWindows() {
  return childrenOf(REGISTRY).flatMap(childrenOf).map(describe);
}
