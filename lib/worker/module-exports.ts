// A pool's module, in its worker: each function that it exports is an action.

import { builtProgram } from '../bundle/embedded.js';
import { Codec, type CodecOptions } from '../codec/codec.js';
import { ClprError, codeOf } from '../errors/clpr-error.js';
import { importFile } from './entry.js';
import type { PoolModule } from './mark.js';
import { type Callback, poolModule } from './registry.js';

type Exports = Record<string, unknown>;

/** `require` is milliseconds quicker than `import`, but passes by the hooks that a preloaded module may have set. */
function mayRequire(path: string): boolean {
  if (path.endsWith('.cjs')) return true;
  const hooked = /(^|\s)(-r|--(require|import|(experimental-)?loader))\b/.test(
    `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`,
  );
  // These releases print a warning when an ES module is required.
  const warns = /^v(22\.12|23\.[0-4])\./.test(process.version);
  return (
    /\.m?js$/.test(path) && Reflect.get(process.features, 'require_module') === true && !hooked && !warns
  );
}

/** Returns an ES module's namespace, or a CommonJS module's `exports`. */
async function load({ path, built }: PoolModule): Promise<Exports> {
  const own = built === undefined ? undefined : builtProgram?.modules?.[built];
  try {
    if (!own && mayRequire(path)) return Object(require(path));
  } catch (error) {
    // It has a top-level await, which Node finds before it runs any of it.
    if (codeOf(error) !== 'ERR_REQUIRE_ASYNC_MODULE') throw error;
  }
  const namespace: Exports = await (own?.() ?? importFile(path));
  const main = namespace.default as Exports | undefined;
  // Node finds only some of the names that a CommonJS module exports.
  const isCommonJs =
    main?.__esModule || (!own && main !== undefined && require.cache[path]?.exports === main);
  return isCommonJs ? Object(main) : namespace;
}

/** Its own names, and the methods of its class if it is an instance. */
function namesOf(exports: object): string[] {
  const names = Object.keys(exports);
  let at = typeof exports === 'function' ? null : Object.getPrototypeOf(exports);
  for (; at && at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    const fields = Object.entries(Object.getOwnPropertyDescriptors(at));
    names.push(
      ...fields.filter(([name, { value }]) => value && name !== 'constructor').map(([name]) => name),
    );
  }
  return names;
}

/** Rejects with what the module threw. */
export async function loadExports(key: string, module: PoolModule): Promise<void> {
  const exports = await load(module);
  const values = new Map(namesOf(exports).map((name) => [name, exports[name]]));
  if (typeof exports === 'function' && !values.has('default')) values.set('default', exports);
  const hooks: CodecOptions & { host?: object } = {};
  for (const name of module.hooks) {
    if (!values.get(name)) {
      const message = `Functions cannot be sent to workers, so option "${name}" of newPool() needs ${module.path} to export the same "${name}".`;
      throw new ClprError('CLPR_START_FAILED', message);
    }
    Reflect.set(hooks, name, values.get(name));
  }
  const callbacks = new Map<string, Callback>();
  for (const [name, value] of values)
    if (typeof value === 'function') callbacks.set(name, value.bind(exports));
  const codec = new Codec({ ...hooks, maxValueBytes: module.maxValueBytes });
  poolModule.values = values;
  poolModule.definitions = { key, codec, callbacks, setups: new Map(), host: hooks.host ?? {} };
}
