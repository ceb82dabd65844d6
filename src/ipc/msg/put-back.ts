// What happens to messages that were taken from a queue and then could not be written.
import { fsyncSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tolerate, unlessFailure } from '../../base/errors';
import { withDescriptor } from '../../base/files';
import { writeAll } from '../../base/stdio';
import { plural } from '../../base/text';
import { refOf } from '../refs';
import type { Message, Queue } from './queue';

const putBack = (queue: Queue, message: Message) =>
  unlessFailure(() => !queue.isRemoved() && queue.trySend(message));

function saveIn(parent: string, messages: Message[]): string[] {
  const folder = mkdtempSync(`${parent}/ipckit-undelivered-`);
  try {
    return messages.map(({ body }, index) => {
      const path = `${folder}/${String(index + 1).padStart(3, '0')}`;
      withDescriptor(openSync(path, 'wx', 0o600), (fd) => {
        writeAll(fd, body);
        fsyncSync(fd);
      });
      return path;
    });
  } catch (error) {
    rmSync(folder, { recursive: true });
    throw error;
  }
}

function save(messages: Message[]): string[] | undefined {
  for (const parent of [process.env.TMPDIR, '/var/tmp', '/tmp', process.env.HOME, '.']) {
    const paths = parent ? tolerate(() => saveIn(parent, messages)) : undefined;
    if (paths) return paths;
  }
  return undefined;
}

/** Puts the messages back, else in private files, else in the report itself. Gives that report. */
export function putBackOrSave(queue: Queue, messages: Message[]): string[] {
  // Stop at the first that does not fit, so that the rest stay in order.
  const firstRefused = messages.findIndex((message) => !putBack(queue, message));
  // If it was removed meanwhile, those that went back are lost with it.
  const firstLeft = messages.length > 0 && queue.stranded() > 0 ? 0 : firstRefused;
  const returned = firstLeft < 0 ? messages.length : firstLeft;
  const ref = refOf(queue.address);
  const report = returned > 0 ? [`put ${plural(returned, 'message')} back on ${ref}`] : [];
  if (firstLeft < 0) return report;

  const left = messages.slice(firstLeft);
  const paths = save(left);
  const tagName = queue.address.family === 'sysv' ? 'type' : 'priority';
  return report.concat(
    left.map(({ tag, body }, index) => {
      const where = paths
        ? `it is saved in ${paths[index] ?? ''}`
        : `no file could be written either; in hex it is ${body.toString('hex')}`;
      return `a message of ${tagName} ${tag} could not go back on ${ref}: ${where}`;
    }),
  );
}
