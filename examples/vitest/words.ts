export class EmptyText extends Error {}

export function countWords(text: string): number {
  const words = text.match(/\S+/g);
  if (!words) throw new EmptyText('There is nothing to count.');
  for (const { length } of words) if (length > 40) console.warn(`A word has ${length} letters.`);
  return words.length;
}
