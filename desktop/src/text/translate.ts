import Gettext from 'gettext';

export const _: (message: string) => string = Gettext.gettext;
export const ngettext: (one: string, many: string, count: number) => string = Gettext.ngettext;

/** Fills in each `%s` in turn. A translation may reorder them as `%2$s`. */
export function fill(template: string, ...values: string[]): string {
  let next = 0;
  return template.replace(
    /%(?:(\d)\$)?s/g,
    (_all, position?: string) => values[position ? Number(position) - 1 : next++],
  );
}
