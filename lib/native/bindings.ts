/** What native/binding exports. Failures are errors with Node's `code` and `syscall` fields. */
export interface Addon {
  Watcher: new (fd: number, writable: boolean, onReady: () => void) => Watcher;
  Child: new (commandOrPid: NativeCommand | number, guarded: boolean) => NativeChild;
  Commands: new () => NativeCommands;
  Ring: new (memory: number, bell: number, side: 0 | 1) => NativeRing;
  Interrupts: new (fifo: string) => NativeInterrupts;
  interrupt(fifo: string, state: number, mode: number, time: number): void;
  ringLayout: {
    words: number;
    claims: number;
    hintsOffset: number;
    claimsOffset: number;
    dataOffset: number;
  };
  ringMemory(): number;
  sharedMemory(size: number): number;
  /** Takes over the descriptor. With `keep`, it stays open for as long as the buffer lives. */
  mapSegment(fd: number, size: number, keep: boolean): ArrayBuffer;
  segmentCount(): number;
  segmentLimit(): number;
  /** Frees its memory without waiting for the collector. Its views become empty. */
  freeBuffer(buffer: ArrayBufferLike): void;
  keepFreedMemory(): void;
  returnFreedMemory(): void;
  preferLargePages(buffer: ArrayBufferLike): void;

  pipe(): [read: number, write: number];
  socketPair(): [number, number];
  listenAt(path: string): number;
  connectTo(path: string, descriptor: number): number;
  /** These two give -1 for none. */
  acceptCaller(listener: number): number;
  receiveDescriptor(socket: number): number;
  close(fd: number): void;
  /** Those above 2 that this process was started with. Call it before opening anything. */
  inheritedDescriptors(): number[];
  isTerminal(fd: number): boolean;
  setBlocking(fd: number, blocking: boolean): void;
  waitReadable(fd: number, timeout: number): boolean;
  /** -1 when the call would block. */
  read(fd: number, into: Uint8Array): number;
  write(fd: number, bytes: Uint8Array): number;
  /** `spareLock` is a file on which writers take turns if `fd` cannot be locked, or -1. */
  writeWhole(fd: number, bytes: Uint8Array, spareLock: number): void;
  canLock(fd: number): boolean;
  unlinkedFile(): number;
  /** Returns a pipe with the content of a named FIFO, which the caller closes by itself. */
  relayFifo(pathOrFd: string | number): number;

  /** Opens and tries it. The number is negative if it is busy, and 0 with nothing done if `unlinked` is a link after all. */
  openLock(lockFile: string, shared: boolean, unlinked?: string): number;
  tryLock(lock: number): boolean;
  awaitLock(lock: number): number;
  closeLock(lock: number): void;
  /** 0 for none. */
  lockOwner(lockFile: string): number;
  followLinks(path: string): string;

  replaceProcess(command: NativeCommand): never;
  watchExit(pid: number): number;
  redirectOutputAfter(pid: number, path: string): void;
  enforceLimitsAfter(
    parent: number,
    timeout: number,
    maxMemory: number,
    path: string,
    timeReport: Buffer,
    memoryReport: Buffer,
  ): void;
  liftLimits(): void;
  reapOrphans(): void;
  relayFatalSignals(): void;
  leaveTerminalAlone(): void;
  isAlive(pid: number): boolean;
  startTime(pid: number): number | undefined;
  bootId(): string;
  residentSize(pid: number): number;
  peakResidentSize(pid: number): number;
  /** For each pid, with its descendants: milliseconds of CPU, and resident bytes. */
  treeUsage(pids: number[]): { cpuTime: number; memory: number }[];
  signalTree(pid: number, signal: number): void;
  configureGuard(program: string, grace: number): void;
  guardPath(path: string): void;
  unguardPath(path: string): void;
}

export const Grouping = { ownGroup: 0, ownSession: 1, sharedGroup: 2 } as const;

export interface NativeCommand {
  argv: readonly (string | Uint8Array)[];
  env: string[] | undefined;
  cwd: string | undefined;
  /** By the child's descriptor number; -1 is /dev/null, and -2 none. */
  fds: number[];
  grouping: (typeof Grouping)[keyof typeof Grouping];
}

export const CommandEvent = { started: 0, output: 1, ended: 2, notStarted: 3, recalled: 4 } as const;

/** For `output`, `code` is the descriptor and `signal` the number of bytes. An exit code of -1 means none. */
export type CommandListener = (
  kind: number,
  id: number,
  code: number,
  signal: number,
  pid: number,
  duration: number,
  error: Error | undefined,
) => void;

/** See native/core/command_threads.h. */
export interface NativeCommands {
  bell(): number;
  setWidth(width: number): void;
  /** Each word of `argv` ends in NUL. */
  submit(
    id: number,
    command: Omit<NativeCommand, 'argv'> & { argv: Uint8Array },
    ownsStdin: boolean,
    captured: boolean,
    reportsStart: boolean,
    ahead: boolean,
    endsAtExit: boolean,
  ): void;
  /** Each piece of output is copied to the start of `scratch`, which must hold 64 KiB. */
  take(recall: boolean, scratch: Uint8Array, listener: CommandListener): void;
  stop(id: number, signal: number): boolean;
  residentBytes(id: number): number;
  /** Those that have started, and have not been reaped. */
  list(): { id: number; pid: number; duration: number; wantsTerminal: boolean }[];
  close(): void;
}

export interface Watcher {
  keepAlive(on: boolean): void;
  close(): void;
}

export interface NativeChild {
  pid(): number;
  running(): boolean;
  wantsTerminal(): boolean;
  signal(number: number): boolean;
  residentBytes(): number;
  setGuarded(on: boolean): void;
  reap(endFamily: boolean): { code: number; signal: number; cpuTime: number; maxRss: number };
}

export interface NativeRing {
  memory(): ArrayBuffer;
  publish(written: number, read: number): void;
  peerWritten(): number;
  peerRead(): number;
  spin(wants: number, microseconds: number): boolean;
  sleep(wants: number): boolean;
  answer(): boolean;
  /** False if it must wait for the peer to take earlier ones. */
  sendDescriptor(fd: number): boolean;
  /** -1 if this process had no room for it. */
  takeDescriptor(): number;
  close(): void;
}

/** `check` and `run` give the time of the interrupt that applies to a call made at `since`, or 0. */
export interface NativeInterrupts {
  check(state: number, since: number): number;
  /** An interrupt stops `body` wherever it is. */
  run(state: number, since: number, body: () => void): number;
  forget(state: number): void;
}
