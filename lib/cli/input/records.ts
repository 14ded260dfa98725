export const FORMATS = ['jsonl', 'json', 'csv', 'tsv', 'lines'] as const;
export type Format = (typeof FORMATS)[number];

export interface InputRecord<Value = unknown> {
  value: Value;
  /** Where it starts in the file, from 1. */
  line: number;
}
