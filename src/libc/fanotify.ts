// Hearing of the names that come and go in one folder. The processes that change it never wait.
import { closeSync, constants } from 'node:fs';
import { atCommandEnd } from '../base/command-scope';
import { fromLatin1 } from '../base/text';
import { C, Errno } from './abi';
import { call, checked, cString, prepare, Returns } from './call';
import { nativeBuffer } from './memory';
import { FAN, TRACE_STRUCTS } from './trace-abi';

/** The kernel merges unread changes that one process made to one name, and so loses their order. */
export interface FolderChange {
  name: string;
  /** 0 for a process outside our PID namespace. */
  pid: number;
  added: boolean;
  removed: boolean;
  isFolder: boolean;
}

const EVENT = TRACE_STRUCTS['struct fanotify_event_metadata'];
const INFO = TRACE_STRUCTS['struct fanotify_event_info_fid'];
const HANDLE = TRACE_STRUCTS['struct file_handle'];
const ADDED = FAN.FAN_CREATE | FAN.FAN_MOVED_TO;
const REMOVED = FAN.FAN_DELETE | FAN.FAN_MOVED_FROM;
const READ_SIZE = 64 * 1024;

/** The name follows the folder's handle in the event's one record of information. */
function nameIn(bytes: Buffer, info: number, end: number): string | undefined {
  const handle = info + INFO.handle;
  if (handle + HANDLE.f_handle > end) return undefined;
  if (bytes[info + INFO['hdr.info_type']] !== FAN.FAN_EVENT_INFO_TYPE_DFID_NAME) return undefined;
  const start = handle + HANDLE.f_handle + bytes.readUInt32LE(handle + HANDLE.handle_bytes);
  const nul = start < end ? bytes.indexOf(0, start) : -1;
  return nul > start && nul < end ? fromLatin1(bytes.toString('latin1', start, nul)) : undefined;
}

/** `'overflow'` stands for changes that the kernel had no room for. */
export function parseChanges(bytes: Buffer): (FolderChange | 'overflow')[] {
  const changes: (FolderChange | 'overflow')[] = [];
  for (let at = 0; at + EVENT.size <= bytes.length;) {
    const end = at + bytes.readUInt32LE(at + EVENT.event_len);
    if (end < at + EVENT.size || end > bytes.length) break;
    const mask = bytes.readUInt32LE(at + EVENT.mask);
    const name = nameIn(bytes, at + bytes.readUInt16LE(at + EVENT.metadata_len), end);
    if (mask & FAN.FAN_Q_OVERFLOW) {
      changes.push('overflow');
    } else if (name !== undefined) {
      changes.push({
        name,
        pid: bytes.readInt32LE(at + EVENT.pid),
        added: (mask & ADDED) !== 0,
        removed: (mask & REMOVED) !== 0,
        isFolder: (mask & FAN.FAN_ONDIR) !== 0,
      });
    }
    at = end;
  }
  return changes;
}

/** Watches until the command ends. Each call of the result gives the next changes, or none. */
export function watchFolder(path: string): () => (FolderChange | 'overflow')[] {
  const flags = FAN.FAN_CLOEXEC | FAN.FAN_NONBLOCK | FAN.FAN_REPORT_DFID_NAME;
  const fd = call('fanotify_init', [flags, constants.O_RDONLY]);
  atCommandEnd(() => closeSync(fd));
  const mask = ADDED | REMOVED | FAN.FAN_ONDIR;
  call('fanotify_mark', [fd, FAN.FAN_MARK_ADD, mask, C.AT_FDCWD, cString(path)]);
  const { bytes, address } = nativeBuffer(READ_SIZE);
  const read = prepare('read', [fd, address, READ_SIZE], Returns.long);
  return () => {
    const count = read();
    return count === -Errno.EAGAIN ? [] : parseChanges(bytes.subarray(0, checked(count, 'read')));
  };
}
