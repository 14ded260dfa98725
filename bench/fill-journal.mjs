import { sumWithJournal } from './rows/batches.mjs';

await sumWithJournal(process.argv[2], Number(process.argv[3]));
