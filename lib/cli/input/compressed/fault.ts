/** A fault below the text. The decoder turns it into an error that names the file and the line reached. */
export class UnpackFault extends Error {}

export function cutShort(format: string): UnpackFault {
  return new UnpackFault(
    `the ${format} data is truncated: it ends too soon. Copy or download the file again.`,
  );
}

export function damaged(format: string, cause: string): UnpackFault {
  return new UnpackFault(
    `the ${format} data is damaged (${cause}), so earlier records may be wrong too. Copy or download the file again.`,
  );
}

export function trailingBytes(format: string): UnpackFault {
  return new UnpackFault(
    `the ${format} data is followed by bytes that are not ${format}. The file is damaged, or something was appended to it.`,
  );
}
