// What the command line says on stderr.

const FLAGS: Record<string, string> = {
  '"timeout"': '--timeout',
  '"maxMemory"': '--max-memory',
  '"databasePath"': '--database',
};

/** So that a name cannot move the cursor, forge a line or turn the text round. */
export function escapeControls(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const named = JSON.stringify(character).slice(1, -1);
    return named === character ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : named;
  });
}

export function paint(colour: 'red' | 'green', text: string): string {
  const { NO_COLOR, TERM } = process.env;
  if (!process.stderr.isTTY || NO_COLOR || TERM === 'dumb') return text;
  return `\x1b[${colour === 'red' ? 31 : 32}m${text}\x1b[39m`;
}

export function say(text: string): void {
  process.stderr.write(`clpr: ${text}\n`);
}

/** The library's messages name options; here they are flags. */
export function complain(message: string): void {
  const reworded = message.replace(/"\w+"/g, (name) => FLAGS[name] ?? name);
  say(paint('red', reworded.split('\n').map(escapeControls).join('\n  ')));
}
