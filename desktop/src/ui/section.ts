import Gtk from 'gi://Gtk?version=4.0';
import { formatCount } from '../text/numbers.js';
import { fill, ngettext } from '../text/translate.js';
import { column, lineLabel, setText } from './widgets.js';

/** Each row is a real widget, so thousands would make the window slow. */
const MOST_ROWS = 100;

export interface Row<Item> {
  readonly widget: Gtk.ListBoxRow;
  show(item: Item): void;
}

/** A titled list, hidden while empty. An item keeps its row between updates, so that focus stays on it. */
export class Section<Item extends { key: string }> {
  readonly widget: Gtk.Box;
  private readonly list = new Gtk.ListBox({
    selection_mode: Gtk.SelectionMode.NONE,
    css_classes: ['boxed-list'],
  });
  private readonly more = lineLabel('dim-label', 'caption');
  private readonly rows = new Map<string, Row<Item>>();
  private order: Gtk.ListBoxRow[] = [];

  constructor(
    title: string,
    private readonly newRow: () => Row<Item>,
    onActivate?: (key: string | undefined) => void,
  ) {
    const heading = lineLabel('heading');
    heading.label = title;
    this.widget = column(8, heading, this.list, this.more);
    this.widget.visible = false;
    this.list.update_property([Gtk.AccessibleProperty.LABEL], [title]);
    this.list.set_sort_func((a, b) => this.order.indexOf(a) - this.order.indexOf(b));
    this.list.connect('row-activated', (_list, row) => onActivate?.(this.keyOf(row)));
  }

  /** The key of the row that is, or holds, this widget. */
  keyOf(inner: Gtk.Widget | null): string | undefined {
    for (const [key, { widget }] of this.rows) if (inner === widget || inner?.is_ancestor(widget)) return key;
    return undefined;
  }

  focus(key: string): void {
    this.rows.get(key)?.widget.grab_focus();
  }

  show(items: Item[]): void {
    const shown = items.slice(0, MOST_ROWS);
    const keys = new Set(shown.map(({ key }) => key));
    for (const [key, { widget }] of this.rows) {
      if (keys.has(key)) continue;
      this.list.remove(widget);
      this.rows.delete(key);
    }
    const before = this.order;
    this.order = shown.map((item) => this.showRow(item));
    if (this.order.some((row, at) => row !== before[at])) this.list.invalidate_sort();

    const hidden = items.length - shown.length;
    setText(
      this.more,
      hidden > 0 ? fill(ngettext('and %s more', 'and %s more', hidden), formatCount(hidden)) : '',
    );
    this.widget.visible = items.length > 0;
  }

  private showRow(item: Item): Gtk.ListBoxRow {
    const row = this.rows.get(item.key) ?? this.newRow();
    if (!this.rows.has(item.key)) this.list.append(row.widget);
    this.rows.set(item.key, row);
    row.show(item);
    return row.widget;
  }
}
