export const BUILD_FORMATS = ['exe', 'script', 'library'] as const;
export type BuildFormat = (typeof BUILD_FORMATS)[number];

/** Gets each import as it is written, and the file that has it. False leaves it out, to be loaded at run time. */
export type ImportFilter = (specifier: string, importer: string) => boolean;

export interface FileOptions {
  /** Applies to this file's imports, and to theirs. */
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
