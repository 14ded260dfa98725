/// <reference types="node" preserve="true" />

export { bullmq } from './backend.js';
export type { BullmqOptions } from './options.js';
