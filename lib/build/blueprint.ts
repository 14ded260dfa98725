/** The names of the formats. */
export const BUILD_FORMATS = ['exe', 'script', 'library'] as const;
/**
 * What a build makes. An `exe` is a copy of the running Node with the program inside. A `script` is one
 * JavaScript file, and a `library` is one module with the program's exports.
 */
export type BuildFormat = (typeof BUILD_FORMATS)[number];

/**
 * Gets an import as it is written, and the file that has it. It returns false to leave the import out of the
 * build, to be loaded at run time.
 */
export type ImportFilter = (specifier: string, importer: string) => boolean;

/** The options of `addFile`. */
export interface FileOptions {
  /**
   * Chooses which imports are built in, of this file and of all that it imports. Without it, all are.
   * @default undefined
   * @example project.addFile('src/main.ts', { filter: (specifier) => specifier !== 'sharp' });
   */
  filter?: ImportFilter;
}

export type Piece = { code: string; folder: string } | ({ path: string } & FileOptions);

/** What a project holds. Paths are absolute. */
export interface Blueprint {
  name: string;
  pieces: Piece[];
  assets: Map<string, string>;
  addons: Map<string, string>;
}

export interface Target {
  format: BuildFormat;
  dev: boolean;
  /** Only a library may be CommonJS. */
  commonJs: boolean;
  /** It is the program inside a library that runs the workers of that library's pools. */
  forWorkers?: boolean;
  /** Where the result will be, which the paths in source maps start from. */
  output: string;
}
