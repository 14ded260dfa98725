// Takes one measurement in a process of its own, so that no contender inherits another's heap or threads.

import { rows } from './rows/index.mjs';

const [id, contender] = process.argv.slice(2);
const value = await rows.find((row) => row.id === id).measure(contender);
process.stdout.write(`\n${JSON.stringify(value)}\n`, () => process.exit(0));
