// The functions that workers run. This file need not import clpr.

import { scryptSync } from 'node:crypto';

/** Takes a core for tens of milliseconds, on purpose. */
export function hash({ password, salt }, { data }) {
  return scryptSync(password, salt, 32, { cost: data.cost }).toString('hex');
}

export function* primes(below) {
  for (let n = 2; n < below; n++) {
    let divisor = 2;
    while (divisor * divisor <= n && n % divisor !== 0) divisor++;
    if (divisor * divisor > n) yield n;
  }
}
