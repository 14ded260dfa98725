// Turns the API into Markdown, a page for each entry point. Each member has a heading with its full name, such as
// "ExecOptions.maxBuffer", so that a search finds it and its anchor stays the same when others are added.

import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Comment, ReflectionKind } from 'typedoc';
import { MarkdownTheme, ModuleRouter } from 'typedoc-plugin-markdown';

const KEYWORDS = {
  [ReflectionKind.Class]: 'class',
  [ReflectionKind.Interface]: 'interface',
  [ReflectionKind.TypeAlias]: 'type',
};

const pageOf = (module) => `${module.name.replace('/', '-')}.md`;

function titleOf({ name, kind, parent, signatures }) {
  // The keyword also keeps the anchor of TempDir apart from that of tempDir().
  if (KEYWORDS[kind]) return `${KEYWORDS[kind]} ${name}`;
  const owner = parent.kindOf(ReflectionKind.Module) ? '' : `${parent.name}.`;
  return `${owner}${name}${signatures ? '()' : ''}`;
}

/** As GitHub makes it from the heading. */
const anchorOf = (declaration) =>
  titleOf(declaration)
    .toLowerCase()
    .replace(/[^\w ]/g, '')
    .replaceAll(' ', '-');

class Router extends ModuleRouter {
  getIdealBaseName(module) {
    return pageOf(module).replace(/\.md$/, '');
  }

  buildPages(project) {
    const pages = super.buildPages(project);
    for (const module of project.children) {
      for (const declaration of module.children.flatMap((child) => [child, ...(child.children ?? [])])) {
        this.anchors.set(declaration, anchorOf(declaration));
        this.fullUrls.set(declaration, `${pageOf(module)}#${anchorOf(declaration)}`);
      }
    }
    return pages;
  }
}

function contentsOf({ groups }) {
  const link = (declaration) => `[${declaration.name}](#${anchorOf(declaration)})`;
  const lists = groups.map(({ title, children }) => `- ${title}: ${children.map(link).join(', ')}`);
  return `Generated from the doc comments by \`npm run docs\`. [API](../api.md) says how to read it.\n\n${lists.join('\n')}`;
}

function typeParametersOf(declaration) {
  const names = declaration.typeParameters?.map(({ name }) => name).join(', ');
  return names ? `\`\`\`ts\n${titleOf(declaration)}<${names}>\n\`\`\`\n\n` : '';
}

function parameterNotes({ parameters = [] }) {
  const note = ({ name, comment }) => `- \`${name}\`: ${Comment.combineDisplayParts(comment.summary)}`;
  return parameters
    .filter(({ comment }) => comment?.summary.length)
    .map(note)
    .join('\n');
}

function tagText({ tag, content }) {
  const text = Comment.combineDisplayParts(content).trim();
  if (tag === '@group') return '';
  if (tag !== '@default') return text;
  // A default is an expression, or else a phrase such as "the usable CPUs".
  return /`|[a-z] [a-z]/i.test(text) ? `Default: ${text}` : `Default: \`${text}\``;
}

/** The plugin's layout, without the headings and lists that only repeat what a signature says. */
class Theme extends MarkdownTheme {
  getRenderContext(page) {
    const context = super.getRenderContext(page);
    const { partials } = context;
    const { body, comment, members, memberWithGroups, signature, someType } = partials;
    Object.assign(partials, {
      memberTitle: titleOf,
      memberWithGroups: (model, options) => `${typeParametersOf(model)}${memberWithGroups(model, options)}`,
      inheritance: () => '',
      hierarchy: ({ isTarget, types }) =>
        isTarget ? '' : `Extends ${types.map((type) => someType(type)).join(', ')}.`,
      body: (model, options) =>
        model.kindOf(ReflectionKind.Module)
          ? `${contentsOf(model)}\n\n${body(model, options)}`
          : members(model.children ?? [], options),
      constructor: (model, options) => `#### ${titleOf(model)}\n\n${partials.signatures(model, options)}`,
      typeDeclaration: () => '',
      signatureReturns: parameterNotes,
      comment: (model, { showSummary = true, showTags = true } = {}) =>
        [
          showSummary ? comment(model, { showTags: false }) : '',
          ...(showTags ? model.blockTags.map(tagText) : []),
        ].join('\n\n'),
      signatures: ({ signatures }, options) =>
        signatures.map((each) => signature(each, options)).join('\n\n'),
    });
    return context;
  }
}

const tidy = (page) =>
  page
    .replaceAll('Buffer<ArrayBufferLike>', 'Buffer')
    .replaceAll('__namedParameters', 'options')
    .replaceAll('#### Type Declaration\n\n', '')
    .replace(/ +$/gm, '');

/** Returns the text of each page, by its file name. */
export async function renderPages(app, project) {
  const folder = mkdtempSync(join(tmpdir(), 'clpr-reference-'));
  try {
    app.renderer.defineTheme('clpr', Theme);
    app.renderer.defineRouter('clpr', Router);
    app.options.setValue('theme', 'clpr');
    app.options.setValue('router', 'clpr');
    await app.outputs.writeOutput({ name: 'markdown', path: folder }, project);
    return new Map(
      project.children.map(pageOf).map((page) => [page, tidy(readFileSync(join(folder, page), 'utf8'))]),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
