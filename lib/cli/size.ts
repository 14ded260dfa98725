const SIZE_UNITS = ['', 'k', 'm', 'g', 't'];

export const SIZE_ADVICE = 'Give bytes, or a size such as 512M or 2G.';

/** Returns nothing if the text is no size. */
export function sizeInBytes(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)(?:([kmgt])i?)?b?$/.exec(text.toLowerCase()) ?? [];
  const bytes = Math.round(Number(amount) * 1024 ** SIZE_UNITS.indexOf(unit));
  return bytes >= 1 && Number.isSafeInteger(bytes) ? bytes : undefined;
}
