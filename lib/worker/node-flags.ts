// Flags that would make a worker fight for the debugger's port, or run something other than the entry.
const DROPPED =
  /^(--inspect|--debug|--watch|--test|--experimental-test-|--input-type|--interactive$|-i$|--check$|-c$)/;
const DROPPED_WITH_VALUE = /^(-e|-p|-pe|--eval|--print)(=|$)/;

/** The flags that carry over to a worker: loaders, V8 options and the like. */
export function inheritableFlags(flags: readonly string[]): string[] {
  const kept: string[] = [];
  for (let i = 0; i < flags.length; i++) {
    const flag = flags[i];
    if (!DROPPED.test(flag) && !DROPPED_WITH_VALUE.test(flag)) {
      kept.push(flag);
    } else if (!flag.includes('=') && i + 1 < flags.length && !flags[i + 1].startsWith('-')) {
      // These lists hold no script name, so a bare word is the value of the flag before it.
      i++;
    }
  }
  return kept;
}

/** The same for NODE_OPTIONS, where double quotes keep spaces. */
export function inheritableOptions(text: string | undefined): string | undefined {
  return text && inheritableFlags(text.match(/(?:[^\s"]|"(?:\\.|[^"\\])*")+/g) ?? []).join(' ');
}
