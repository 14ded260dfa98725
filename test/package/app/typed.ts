// Compiled twice: as .mts for import, and as .cts for require.

import { newOrchestrator } from 'clpr';

const square = newOrchestrator().addAction({ name: 'square', callback: (n: number) => n * n });

export const result: Promise<number> = square.run(3);
// @ts-expect-error: the argument is a number
square.run('3');
