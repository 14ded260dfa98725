// Rows are made of plain labels, because libadwaita's own rows parse their titles as markup.

import Adw from 'gi://Adw?version=1';
import Gtk from 'gi://Gtk?version=4.0';
import Pango from 'gi://Pango';

export const PADDING = { margin_top: 10, margin_bottom: 10, margin_start: 12, margin_end: 12 };

/** One line. Where the window is narrow its middle goes, since commands and paths differ at their ends. */
export function lineLabel(...css_classes: string[]): Gtk.Label {
  return new Gtk.Label({ xalign: 0, hexpand: true, ellipsize: Pango.EllipsizeMode.MIDDLE, css_classes });
}

export function wrappingLabel(...css_classes: string[]): Gtk.Label {
  return new Gtk.Label({
    xalign: 0,
    hexpand: true,
    wrap: true,
    wrap_mode: Pango.WrapMode.WORD_CHAR,
    css_classes,
  });
}

export function box(props: Partial<Gtk.Box.ConstructorProps>, ...children: Gtk.Widget[]): Gtk.Box {
  const widget = new Gtk.Box(props);
  for (const child of children) widget.append(child);
  return widget;
}

export function column(spacing: number, ...children: Gtk.Widget[]): Gtk.Box {
  return box({ orientation: Gtk.Orientation.VERTICAL, spacing }, ...children);
}

/** A scrolling page of readable width. */
export function page(...children: Gtk.Widget[]): Gtk.ScrolledWindow {
  const margins = { margin_top: 18, margin_bottom: 18, margin_start: 12, margin_end: 12 };
  const clamp = new Adw.Clamp({
    maximum_size: 760,
    tightening_threshold: 600,
    child: column(18, ...children),
    ...margins,
  });
  const child = new Gtk.Viewport({ child: clamp, scroll_to_focus: true });
  return new Gtk.ScrolledWindow({ child, vexpand: true, hscrollbar_policy: Gtk.PolicyType.NEVER });
}

/** Gives a control that shows only an icon a tooltip, and a name for screen readers. */
export function named<Widget extends Gtk.Widget>(widget: Widget, name: string): Widget {
  widget.tooltip_text = name;
  widget.update_property([Gtk.AccessibleProperty.LABEL], [name]);
  return widget;
}

/** Hides the label while it has no text. */
export function setText(label: Gtk.Label, text: string | undefined): void {
  label.label = text ?? '';
  label.visible = Boolean(text);
}
