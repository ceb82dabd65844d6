// Received messages, end to end in one buffer. An object for each would cost as much as its call.
import type { Integer } from '../base/numbers';

export interface Message {
  /** The type of a System V message, or the priority of a POSIX one. */
  tag: Integer;
  body: Buffer;
}

export class MessageLog {
  count = 0;
  private bytes = Buffer.alloc(0);
  private readonly tags: Integer[] = [];
  /** Of each message, and of the next. */
  private readonly starts = [0];

  /** `separator` is a byte that follows each body. */
  constructor(private readonly separator = 0) {}

  private startOf(index: number): number {
    return this.starts[index] as number;
  }

  add(tag: Integer, source: Buffer, from: number, length: number): void {
    const start = this.startOf(this.count);
    const end = start + length;
    if (end >= this.bytes.length) this.bytes = Buffer.concat([this.bytes], end + 1 + start);
    source.copy(this.bytes, start, from, from + length);
    this.bytes[end] = this.separator;
    this.tags[this.count] = tag;
    this.starts[++this.count] = end + 1;
  }

  /** Of the messages from `from` and before `to`, with their separators. */
  size(from = 0, to = this.count): number {
    return this.startOf(to) - this.startOf(from);
  }

  /** The bodies from `index` on, each with its separator. It is good until `clear`. */
  joinedFrom(index: number): Buffer {
    return this.bytes.subarray(this.startOf(index), this.startOf(this.count));
  }

  /** It is good until `clear`. */
  at(index: number): Message {
    const body = this.bytes.subarray(this.startOf(index), this.startOf(index + 1) - 1);
    return { tag: this.tags[index] as Integer, body };
  }

  slice(from: number): Message[] {
    return Array.from({ length: this.count - from }, (_, offset) => this.at(from + offset));
  }

  clear(): void {
    this.count = 0;
  }
}
