// The names that a short example, in a doc comment or in docs/, may use without declaring them.

import type { Action, Job, Locker, Orchestrator, State, StateKind, Subprocess } from 'clpr';
import type { Project } from 'clpr/build';

interface Photo {
  path: string;
  width?: number;
}

declare global {
  const clpr: Orchestrator;
  const pool: Orchestrator;

  const resize: Action<Photo, number>;
  const photo: Photo;
  const photos: Photo[];
  const measure: Action<string, number>;
  const urls: string[];
  const blur: Action<{ band: Buffer }, void>;
  const report: Action<number, string>;
  const job: Job<string>;

  const counter: StateKind<[start: number], typeof hits>;
  const hits: State<(by: number) => number, []>;

  const child: Subprocess;
  const pid: number;
  const locker: Locker;
  const project: Project;

  const controller: AbortController;
  const subscribe: typeof import('node:diagnostics_channel').subscribe;
}
