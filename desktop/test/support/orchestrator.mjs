import { newOrchestrator } from '../../../dist/index.mjs';
import { step } from './tasks.mjs';

const clpr = newOrchestrator({ monitor: true, databasePath: 'elsewhere' });
const report = clpr.addAction({ name: 'report', callback: step });

await clpr.addMain(() => clpr.startAction(report, 'hold').wait());
