// Any bytes can be read as Windows-1252. These are what other code pages turn into, and Western words do not.
const SIGNS_OF_ANOTHER_CODE_PAGE: readonly RegExp[] = [
  // Unassigned bytes, and marks that are rare here but are common letters or lead bytes elsewhere.
  /[\ufffd‚ƒˆ˜¤¦¨¬¯¸]/,
  // UTF-8 with a damaged byte in the same word.
  /[ÂÃ][^A-Za-zÀ-ÿ]|â€/,
  // A whole word of accented letters is Cyrillic, Greek, Hebrew or Arabic.
  /[À-ÿ]{4}/,
  /^[^A-Za-z]*[À-ÿŠŒŽšœžŸ]{2}[^A-Za-z]*$/,
  // A heap of symbols is East Asian.
  /[^A-Za-zÀ-ÿ\u00a0]{4}/,
  /^(?=.{3})[^A-Za-z\u00a0]*[À-ÿŠŒŽšœžŸ][^A-Za-z\u00a0]*$(?<![»”’“])/,
  // A capital or a symbol inside a word is a letter of a Mac, DOS or Central European code page.
  /[a-zß-ÿ][À-ÖØ-ÞŠŒŽŸ]/,
  /\p{L}[^\p{L}‘’“”–—…·´°×®™\u00a0\u00ad]\p{L}/u,
];

/** `word` is a run of ASCII letters and non-ASCII bytes, read as Windows-1252. */
export function looksWestern(word: string): boolean {
  return !SIGNS_OF_ANOTHER_CODE_PAGE.some((sign) => sign.test(word));
}
