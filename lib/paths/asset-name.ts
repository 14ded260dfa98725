import { isAbsolute, normalize } from 'node:path';
import { check, isText, rule } from '../errors/check.js';

const anAssetName = rule(
  'a relative path that stays inside its folder, such as "data/words.txt"',
  (value) => isText(value) && value !== '' && !isAbsolute(value) && !/^\.\.(\/|$)/.test(normalize(value)),
);

/** The one spelling of it. */
export function assetName(name: string): string {
  check("An asset's name", name, anAssetName);
  return normalize(name);
}
