// Reads the public API from the built declarations.

import { Application, Comment, CommentTag, Converter } from 'typedoc';

/** By TypeDoc's name for each, which is its path in dist/. */
const ENTRIES = { index: 'clpr', build: 'clpr/build', bullmq: 'clpr/bullmq' };

const NOT_EXPORTED = 'Named in signatures, but not exported';

const OPTIONS = {
  // A type that is not exported goes on the page of the last one that names it.
  entryPoints: ['../../dist/build/index.d.ts', '../../dist/bullmq/index.d.ts', '../../dist/index.d.ts'],
  tsconfig: 'tsconfig.json',
  logLevel: 'Warn',
  readme: 'none',
  disableSources: true,
  excludeExternals: true,
  jsDocCompatibility: { exampleTag: true, defaultTag: false },
  sort: ['alphabetical'],
  groupOrder: ['Functions', 'Variables', 'Classes', 'Interfaces', 'Type Aliases', NOT_EXPORTED],

  // Signatures also name types that are not exported, such as PathLike, and a reader needs those too.
  plugin: ['typedoc-plugin-missing-exports', 'typedoc-plugin-markdown'],
  placeInternalsInOwningModule: true,

  hidePageHeader: true,
  hideBreadcrumbs: true,
  useCodeBlocks: true,
  expandParameters: true,
  expandObjects: true,
  parametersFormat: 'none',
};

export async function readApi() {
  const app = await Application.bootstrapWithPlugins(OPTIONS);
  let exported;
  const declarationsOf = (project) => project.children.flatMap((module) => module.children);
  const beforePlugins = ({ project }) => {
    for (const module of project.children) module.name = ENTRIES[module.name];
    exported = new Set(declarationsOf(project));
  };
  const groupUnexported = ({ project }) => {
    for (const declaration of declarationsOf(project).filter((each) => !exported.has(each))) {
      declaration.comment ??= new Comment();
      declaration.comment.blockTags.push(new CommentTag('@group', [{ kind: 'text', text: NOT_EXPORTED }]));
    }
  };
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, beforePlugins, Number.MAX_SAFE_INTEGER);
  // After comments are inherited (priority 0), which would pass the tag on, and before groups are made (-100).
  app.converter.on(Converter.EVENT_RESOLVE_END, groupUnexported, -50);
  const project = await app.convert();
  if (!project || app.logger.hasErrors())
    throw new Error('TypeDoc could not read the declarations in dist/.');
  return { app, project };
}
