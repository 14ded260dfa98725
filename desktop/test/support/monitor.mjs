// Drives the real window. It reads through AT-SPI, as a screen reader does, and sends real keys and clicks.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { DESKTOP } from '../../scripts/tree.mjs';
import { eventually } from './wait.mjs';

export const programOf = (variant) => join(DESKTOP, `dist/${variant}/bin/clpr-monitor`);

const flatten = (node) => [node, ...node.children.flatMap(flatten)];
const matches = (text, wanted) => (wanted instanceof RegExp ? wanted.test(text) : text === wanted);
const xdotool = (...args) => execFileSync('xdotool', args.map(String), { timeout: 60_000, encoding: 'utf8' });

class Monitor {
  #desktop;
  #answers;

  constructor(desktop) {
    this.#desktop = desktop;
    this.#answers = createInterface(desktop.stdout)[Symbol.asyncIterator]();
  }

  async ask(request) {
    this.#desktop.stdin.write(`${request}\n`);
    const { value, error } = JSON.parse((await this.#answers.next()).value);
    if (error) throw new Error(error);
    return value;
  }

  /** The newest window's widgets, itself first. */
  async widgets() {
    const window = (await this.ask('windows')).at(-1);
    assert.ok(window, `No window is open.\n${this.process.errors}`);
    return flatten(window);
  }

  async texts() {
    return (await this.widgets()).filter(({ role }) => role === 'label').map(({ name }) => name);
  }

  /** Waits until the newest window shows all of these at once, and returns all that it shows. */
  shows(...wanted) {
    return eventually(async () => {
      const texts = await this.texts();
      for (const one of wanted) {
        const found = texts.some((text) => matches(text, one));
        assert.ok(found, `${one} is not among ${JSON.stringify(texts)}`);
      }
      return texts;
    });
  }

  /** Waits for a widget that has its place on the screen. */
  find(role, name) {
    return eventually(async () => {
      const widgets = await this.widgets();
      const found = widgets.find(
        (one) => one.role === role && matches(one.name, name) && one.box?.width !== 0,
      );
      assert.ok(found, `No ${role} is named ${name}.`);
      return found;
    });
  }

  /** The newest window's X id. */
  async windowId() {
    const [{ name }] = await eventually(() => this.widgets());
    return xdotool('search', '--sync', '--onlyvisible', '--name', `^${name.replace(/\W/g, '.')}$`).split(
      '\n',
    )[0];
  }

  async click(name, role = 'label') {
    const { x, y, height } = (await this.find(role, name)).box;
    xdotool('mousemove', '--window', await this.windowId(), x + 8, y + (height >> 1), 'click', 1);
  }

  async press(...keys) {
    xdotool('windowfocus', '--sync', await this.windowId(), 'key', ...keys);
  }

  async type(text) {
    xdotool('windowfocus', '--sync', await this.windowId(), 'type', text);
  }

  async resize(width, height) {
    xdotool('windowsize', '--sync', await this.windowId(), width, height);
  }

  /** Waits for the first notification, and returns all so far. */
  notifications() {
    return eventually(async () => {
      const all = await this.ask('notifications');
      assert.ok(all.length > 0, 'No notification came.');
      return all;
    });
  }
}

export async function startMonitor(scene, { program = programOf('release'), args = [], ...options } = {}) {
  const monitor = new Monitor(scene.start('gjs', ['-m', join(import.meta.dirname, 'desktop.js')]));
  // It answers once it owns the notification service.
  await monitor.ask('notifications');
  scene.onClose(() => assert.doesNotMatch(monitor.process.errors, /CRITICAL|JS ERROR|markup|Unhandled/));
  monitor.process = scene.start(program, args, options);
  return monitor;
}
