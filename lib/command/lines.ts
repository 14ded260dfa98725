/** Yields the lines of UTF-8 text, without their LF or CRLF. A last line needs no newline. */
export async function* splitLines(chunks: AsyncIterable<Buffer | string>): AsyncGenerator<string, void> {
  const decoder = new (process.getBuiltinModule('node:string_decoder').StringDecoder)('utf8');
  let unfinished = '';
  for await (const chunk of chunks) {
    const lines = decoder.write(chunk).split('\n');
    // Joined after the split, so that a long line is not searched again with each chunk.
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() as string;
    for (const line of lines) yield line.endsWith('\r') ? line.slice(0, -1) : line;
  }
  unfinished += decoder.end();
  if (unfinished !== '') yield unfinished;
}
