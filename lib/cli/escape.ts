// The desktop monitor bundles this file, so it imports nothing.

/** So that a name cannot move the cursor, forge a line or turn the text round. */
export function escapeControls(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const named = JSON.stringify(character).slice(1, -1);
    return named === character ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : named;
  });
}
