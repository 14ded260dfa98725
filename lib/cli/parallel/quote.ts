// Shell quoting, in both directions.

const PLAIN = /^[\w./+-]+$/;
const WORD = /(?:[^ \t\r\n'"\\]+|'[^']*'|"(?:[^"\\]|\\.)*"|\\.)+/gs;
const QUOTED = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)/gs;

export function isPlain(value: string): boolean {
  return PLAIN.test(value);
}

/** Returns one shell word for the value, spelled as GNU parallel spells it in a job log. */
export function quote(value: string): string {
  if (isPlain(value)) return value;
  if (value === '') return "''";
  return `'${value.replaceAll("'", `'"'"'`)}'`.replace(/^''|''$/g, '');
}

/** Splits a text as a shell would, but expands nothing. */
export function splitWords(text: string): string[] {
  return (text.match(WORD) ?? []).map((word) =>
    word.replace(
      QUOTED,
      (_, single, double, escaped) => single ?? escaped ?? double.replace(/\\(["$\\`])/g, '$1'),
    ),
  );
}
