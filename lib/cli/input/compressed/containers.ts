// Tells compressed files and archives by their first bytes.

export interface Container {
  name: string;
  /** How such a file may start, in hex. */
  signatures: string[];
  /** Writes the content of its stdin, or of FILE, to stdout. */
  command: string;
}

export const GZIP: Container = { name: 'gzip', signatures: ['1f8b08'], command: 'gzip -dc' };

export const ZSTD: Container = {
  name: 'zstd',
  // pzstd starts with a skippable frame.
  signatures: ['28b52ffd', '502a4d18'],
  command: 'zstd -dc',
};

const TAR: Container = { name: 'tar', signatures: [], command: 'tar -xOf -' };
const ZIP: Container = {
  name: 'zip',
  signatures: ['504b0304', '504b0506', '504b0708'],
  command: 'unzip -p FILE',
};
const SEVEN_ZIP: Container = { name: '7z', signatures: ['377abcaf271c'], command: '7z x -so FILE' };
const RAR: Container = { name: 'rar', signatures: ['526172211a07'], command: 'unrar p -inul FILE' };
const OFFICE: Container = { name: 'Office', signatures: ['d0cf11e0'], command: '' };

const CONTAINERS: readonly Container[] = [
  GZIP,
  ZSTD,
  ZIP,
  SEVEN_ZIP,
  RAR,
  OFFICE,
  { name: 'xz', signatures: ['fd377a585a00'], command: 'xz -dc' },
  { name: 'lzip', signatures: ['4c5a495001'], command: 'lzip -dc' },
  { name: 'lz4', signatures: ['04224d18', '02214c18'], command: 'lz4 -dc' },
  { name: 'compress', signatures: ['1f9d'], command: 'gzip -dc' },
  {
    name: 'bzip2',
    // "BZh9" alone could start a line of text, so the mark of the first block, or of the end, must follow.
    signatures: [...'123456789'].flatMap((level) => [
      `425a683${level}314159265359`,
      `425a683${level}177245385090`,
    ]),
    command: 'bzip2 -dc',
  },
];

/** A tar file starts with a name. Its checksum and the word "ustar" come later. */
const TAR_HEADER = /^.{148}[0-7 ]{6}[0-7 \0][ \0].{101}ustar/s;

export function containerOf(head: Buffer): Container | undefined {
  const hex = head.toString('hex', 0, 16);
  const found = CONTAINERS.find(({ signatures }) => signatures.some((start) => hex.startsWith(start)));
  return found ?? (TAR_HEADER.test(head.toString('latin1', 0, 262)) ? TAR : undefined);
}

/** The container whose signature `head` is an unfinished start of. */
export function mayBecomeContainer(head: Buffer): Container | undefined {
  const hex = head.toString('hex', 0, 16);
  return CONTAINERS.find(({ signatures }) =>
    signatures.some((start) => start !== hex && start.startsWith(hex)),
  );
}

/** Says what the input is, and how to get text out of it. `outer` is the compression that it was found in. */
export function refusalOf(container: Container, outer?: Container): string {
  const { name, command } = container;
  const start = outer
    ? `inside the ${outer.name} data, the file is not text: it is`
    : 'the file is not text: it is';
  if (container === OFFICE) return `${start} an Office document. Save the sheet as CSV.`;
  if (command.endsWith('FILE')) {
    const unpack = `Unpack it with "${outer ? `${outer.command} > FILE; ` : ''}${command}"`;
    return container === ZIP
      ? `${start} a zip archive or a spreadsheet. ${unpack}, or save the sheet as CSV.`
      : `${start} a ${name} archive. ${unpack}.`;
  }
  const kind = container === TAR ? 'a tar archive' : `compressed with ${name}`;
  const why = container === ZSTD && !outer ? ', which Node reads from version 22.15' : '';
  return `${start} ${kind}${why}. Pipe it through "${outer ? `${outer.command} | ` : ''}${command}".`;
}
