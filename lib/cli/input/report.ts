import { ClprError } from '../../errors/clpr-error.js';

const MAX_QUOTED = 60;

/** Words the messages about one input. */
export class Report {
  /** Ends each error once the format is a guess, since the guess may be the real fault. */
  guess = '';
  /** The input's compression, if any. Damage to it garbles the text long before a checksum shows it. */
  compression: string | undefined;
  readonly #name: string;

  constructor(name: string) {
    this.#name = name;
  }

  bad(line: number, message: string): ClprError {
    const damage = this.compression
      ? ` If the text is garbled, the ${this.compression} data is damaged.`
      : '';
    return new ClprError('CLPR_BAD_DATA', this.#at(line, message + this.guess + damage));
  }

  tooLarge(line: number, fix: string): ClprError {
    return new ClprError('CLPR_LIMIT', this.#at(line, `the record is larger than 64 MiB. ${fix}`));
  }

  notice(line: number, message: string): void {
    process.stderr.write(`clpr: ${this.#at(line, message)}\n`);
  }

  #at(line: number, message: string): string {
    return `${this.#name}, line ${line}: ${message}`.replace(/[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu, escaped);
  }
}

export function quote(content: string): string {
  return `"${content.length > MAX_QUOTED ? `${content.slice(0, MAX_QUOTED)}...` : content}"`;
}

function escaped(character: string): string {
  if (character === '\n') return '\\n';
  if (character === '\t') return '\\t';
  const hex = (character.codePointAt(0) ?? 0).toString(16);
  return hex.length <= 2 ? `\\x${hex.padStart(2, '0')}` : `\\u{${hex}}`;
}
