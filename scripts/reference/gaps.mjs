// The rules for doc comments. Everything public has a sentence, whatever can be called has an example,
// and an option has an example and a default.

import { ReflectionKind } from 'typedoc';

const isOption = ({ flags, parent }) => flags.isOptional && /(Options|^Host)$/.test(parent.name);

function requiredTags(declaration) {
  if (isOption(declaration)) return ['@default', '@example'];
  const holdsFunction =
    declaration.kindOf(ReflectionKind.Property) && declaration.type?.declaration?.signatures;
  const isValue = declaration.kindOf([ReflectionKind.Class, ReflectionKind.Variable]);
  // Only what is not exported has a group.
  const isExported = !declaration.comment?.getTag('@group');
  return declaration.signatures || holdsFunction || (isValue && isExported) ? ['@example'] : [];
}

function gapsOf(declaration, name) {
  const signatures = declaration.signatures ?? declaration.type?.declaration?.signatures ?? [declaration];
  // An editor shows only the comment of the overload in use, so each needs its own.
  return signatures.flatMap((signature, at) => {
    const comment = signature.comment ?? declaration.comment;
    const lacking = requiredTags(declaration).filter((tag) => !comment?.getTag(tag)?.content.length);
    if (!comment?.summary.length) lacking.unshift('a description');
    const label = signatures.length > 1 ? `${name} (overload ${at + 1})` : name;
    return lacking.length > 0 ? [`${label} lacks ${lacking.join(', ')}`] : [];
  });
}

/** Returns one line for each name that lacks something. An inherited member is reported where it is declared. */
export function findGaps(project) {
  return project.children
    .flatMap((module) => module.children)
    .flatMap((declaration) => [
      ...gapsOf(declaration, declaration.name),
      ...(declaration.children ?? [])
        .filter((member) => !member.inheritedFrom)
        .flatMap((member) => gapsOf(member, `${declaration.name}.${member.name}`)),
    ]);
}
