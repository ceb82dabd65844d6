// Follows the file `state`, and holds the rows that it has given so far.
import { closeSync, fstatSync, lstatSync, readSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { openTrusted } from './trusted-files';
import {
  FORMAT_VERSION,
  STATE_PATH,
  type Batch,
  type CallerRow,
  type ObjectRow,
  type ProcessRow,
  type RecorderStatus,
} from './format';

const NEWLINE = 10;
const LARGEST_FILE = 256 * 1024 * 1024;

export class Rows {
  status: RecorderStatus | undefined;
  readonly answers = new Set<string>();
  readonly texts: string[] = [];
  readonly processes = new Map<number, ProcessRow>();
  readonly callers = new Map<number, CallerRow>();
  readonly objects = new Map<string, ObjectRow>();

  /** False if the line is damaged or of another version. The rows are then of no further use. */
  add(line: string): boolean {
    try {
      const batch = JSON.parse(line) as Batch;
      if (batch.status.version !== FORMAT_VERSION) return false;
      for (const identity of batch.goneObjects) this.objects.delete(identity);
      for (const id of batch.goneProcesses) this.processes.delete(id);
      for (const text of batch.texts) this.texts.push(text);
      for (const row of batch.processes) this.processes.set(row[0], row);
      for (const row of batch.callers) this.callers.set(row[0], row);
      for (const row of batch.objects) this.objects.set(row[0], row);
      for (const token of batch.answers) this.answers.add(token);
      this.status = batch.status;
      return true;
    } catch (error) {
      if (error instanceof SyntaxError || error instanceof TypeError) return false;
      throw error;
    }
  }
}

export class JournalReader {
  rows = new Rows();
  /** Whether the file is there, but cannot be believed or understood. */
  private isUnusable = false;
  private fd: number | undefined;
  private offset = 0;

  /** Takes in every whole line that is new. */
  read(): void {
    const current = tolerate(() => lstatSync(STATE_PATH));
    if (this.fd === undefined || fstatSync(this.fd).ino !== current?.ino) {
      this.close();
      this.fd = openTrusted(STATE_PATH);
      this.rows = new Rows();
      this.offset = 0;
      this.isUnusable = current !== undefined && this.fd === undefined;
    }
    if (this.fd === undefined || this.isUnusable) return;
    const { size } = fstatSync(this.fd);
    if (size < this.offset || size > LARGEST_FILE) return this.giveUp();
    const room = Buffer.allocUnsafe(size - this.offset);
    const bytes = room.subarray(0, readSync(this.fd, room, 0, room.length, this.offset));
    for (let start = 0, end; (end = bytes.indexOf(NEWLINE, start)) >= 0; start = end + 1) {
      if (!this.rows.add(bytes.toString('utf8', start, end))) return this.giveUp();
      this.offset += end + 1 - start;
    }
  }

  private giveUp(): void {
    this.rows = new Rows();
    this.isUnusable = true;
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }
}
