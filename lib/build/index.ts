/// <reference types="node" preserve="true" />

export type { BuildFormat, FileOptions, ImportFilter } from './blueprint.js';
export { createProject, type GenerateFileOptions, type GenerateOptions, type Project } from './project.js';
