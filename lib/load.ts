// Loads the chunks of dist/ from V8's bytecode, which saves each process about a fifth of its start.
// Node's own compile cache needs Node 22, and would hold only the functions that have run.
// Run as a script, this file is a worker of newPool.

const fs = process.getBuiltinModule('node:fs');
const { Script } = process.getBuiltinModule('node:vm');
const Module = process.getBuiltinModule('node:module');

/** Flags that leave V8 as it is. Bytecode that was made under any other would not suit other processes. */
const HARMLESS_FLAG = /^(?!-)|^(-r|--require|--import|--conditions|--env-file|--enable-source-maps)\b/;

/** The file holds the bytecode, and then the source and the file name that it is for. V8 compares only the source's length. */
function readBytecode(path: string, source: Buffer): Buffer | undefined {
  if (!fs.existsSync(path)) return undefined;
  const stored = fs.readFileSync(path);
  const length = stored.length - source.length;
  return length > 0 && stored.subarray(length).equals(source) ? stored.subarray(0, length) : undefined;
}

/** In the package's own folder, since whoever can write there can change the code anyway. */
function storeBytecode(
  folder: string,
  path: string,
  source: Buffer,
  compile: () => import('node:vm').Script,
): void {
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS?.split(' ') ?? [])];
  // Files of another user, such as root, would keep the owner from removing the package.
  if (!flags.every((flag) => HARMLESS_FLAG.test(flag)) || fs.statSync(__dirname).uid !== process.geteuid?.())
    return;
  fs.mkdirSync(folder, { recursive: true, mode: 0o755 });
  const draft = `${path}.${process.pid}`;
  fs.writeFileSync(draft, '', { flag: 'wx', mode: 0o644 });
  try {
    const { setFlagsFromString } = process.getBuiltinModule('node:v8');
    setFlagsFromString('--no-lazy');
    let script: import('node:vm').Script;
    try {
      script = compile();
    } finally {
      setFlagsFromString('--lazy');
    }
    fs.writeFileSync(draft, Buffer.concat([script.createCachedData(), source]));
    fs.renameSync(draft, path);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

/** Returns the chunk's exports, or nothing if the caller should `require` it: in a bundle, or with no bytecode. */
export function loadChunk(name: string): unknown {
  if (!(module instanceof Module) || process.versions.bun || process.versions.deno) return undefined;
  const filename = `${__dirname}/${name}`;
  if (require.cache[filename]) return require.cache[filename].exports;
  const folder = `${__dirname}/../.cache`;
  const path = `${folder}/${name}-${process.version}-${process.arch}`;
  let script: import('node:vm').Script;
  try {
    const source = fs.readFileSync(filename);
    const code = `(function (exports, require, module, __filename, __dirname) {${source}\n})`;
    const origin = Buffer.concat([source, Buffer.from(filename)]);
    const cachedData = readBytecode(path, origin);
    if (!cachedData) return void storeBytecode(folder, path, origin, () => new Script(code, { filename }));
    script = new Script(code, { filename, cachedData });
  } catch {
    return undefined;
  }
  const chunk = Object.assign(new Module(filename), { filename, paths: module.paths });
  require.cache[filename] = chunk;
  try {
    // Code from bytecode cannot use import().
    const lent = Object.assign(require, { importUrl: (ownUrl: string): unknown => import(ownUrl) });
    script.runInThisContext()(chunk.exports, lent, chunk, filename, __dirname);
  } catch (error) {
    delete require.cache[filename];
    throw error;
  }
  chunk.loaded = true;
  return chunk.exports;
}

if (require.main === module) loadChunk('clpr-core.js') ?? module.require('./clpr-core.js');
