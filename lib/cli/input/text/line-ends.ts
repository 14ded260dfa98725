/** Makes a function that turns each line end into LF, and drops the marks that joined files leave behind. */
export function lineEndCleaner(): (text: string) => string {
  let last = '\n';
  return (piece) => {
    if (piece === '') return piece;
    let text = last === '\r' && piece[0] === '\n' ? piece.slice(1) : piece;
    if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
    if (text.includes('\ufeff')) {
      text = text.replace(last === '\n' || last === '\r' ? /(?<=^|\n)\ufeff/g : /(?<=\n)\ufeff/g, '');
    }
    last = piece[piece.length - 1];
    return text;
  };
}
