/** What `clpr build` puts around a program. lib/build/prelude.ts writes it. */
export interface Bundle {
  format: 'exe' | 'script' | 'library';
  dev: boolean;
  /** The one that its addons are for. */
  platform: string;
  /** The built file, where it is now. */
  filename: string;
  /** Each of these three maps a name to the hash under which `read` has its content. */
  assets: Map<string, string>;
  addons: Map<string, string>;
  own: { addon: string; guardian: string } | undefined;
  /** In a library: the hash of the program that the workers of its pools run. */
  workers: string | undefined;
  read(hash: string): Buffer;
  /** Settles when the program's top level has run. Not in a library. */
  loaded?: Promise<unknown>;
  /** In a program: each loads a module that was given to `newPool`. */
  modules?: (() => Promise<Record<string, unknown>>)[];
}

// A variable of the built file, not a global, since one process may load several.
declare const __clprBundle: Bundle | undefined;

export const bundle: Bundle | undefined = typeof __clprBundle === 'undefined' ? undefined : __clprBundle;

/** Set when the built file is the program itself. */
export const builtProgram: Bundle | undefined = bundle?.format === 'library' ? undefined : bundle;
