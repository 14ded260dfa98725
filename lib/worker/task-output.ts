import type { Channel } from '../channel/channel.js';
import { Frame } from '../channel/frames.js';
import { pack } from '../codec/codec.js';
import { writeOutput } from './output.js';

const { StringDecoder } = process.getBuiltinModule('node:string_decoder');

/** Takes what one task prints to its caller's `onOutput`. */
export class TaskOutput {
  /** For stdout and stderr. A character may be split between two writes. */
  private readonly decoders = [new StringDecoder(), new StringDecoder()];

  constructor(
    private readonly channel: Channel,
    private readonly id: number,
  ) {
    // The console may have kept a stream from before clpr loaded, and clpr hooks each as it is next asked for.
    void [process.stdout, process.stderr];
  }

  write(fd: number, bytes: Uint8Array): void {
    // A job may outlive its caller.
    if (this.channel.hungUp) writeOutput(fd, bytes);
    else this.send(fd, this.decoders[fd - 1].write(bytes as Buffer));
  }

  end(): void {
    for (const [index, decoder] of this.decoders.entries()) this.send(index + 1, decoder.end());
  }

  private send(fd: number, text: string): void {
    if (text === '') return;
    this.channel.post(Frame.printed, this.id, pack(text), fd);
    this.channel.flushSync();
  }
}
