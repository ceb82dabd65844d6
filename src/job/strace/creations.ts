// What each call of a traced job means for the claims.
import { posix } from 'node:path';
import type { Kind } from '../../base/objects';
import type { Claim, Claims } from './claims';
import { pathBehind, stringOf, type Call } from './log';
import { queueLocation, resolveFolder, sysvLocation, type Location } from './locations';
import { within, type Task } from './tasks';

export const OBJECT_CALLS = [
  ...['msgget', 'semget', 'shmget', 'mq_open', 'mq_unlink'],
  ...['?open', '?creat', 'openat', '?openat2', '?mkdir', 'mkdirat'],
  ...['?link', 'linkat', '?rename', '?renameat', 'renameat2', '?unlink', '?rmdir', 'unlinkat'],
  ...['mount', '?move_mount', 'umount2', 'pivot_root'],
];

/**
 * The kernel keeps neither a creator nor a time of birth for what these calls make. So strace holds
 * the first few of each process for a moment, in which we see whether the object is there already.
 */
export const HOLD = { calls: ['msgget', 'semget', 'mq_open'], first: 4, milliseconds: 15 };
/** strace starts its timer just before it reads the time for the log. */
const HOLD_MARGIN = 2;
/** We cannot resolve such a path, as /proc/self would be ours and not the job's. */
const THROUGH_PROC = /^\/(proc|dev\/fd)\//;

const MOST_UNREAD = 10_000;

/** strace gives an address in place of a name that it may not read, and no path for a descriptor. */
function isUnread({ name, args, result }: Call): boolean {
  if (name === 'mq_open') return /O_CREAT/.test(args[1] ?? '') && stringOf(args[0]) === undefined;
  if (/^(open|creat)/.test(name)) return pathBehind(result) === undefined;
  return name.startsWith('mkdir') && stringOf(args[name === 'mkdir' ? 0 : 1]) === undefined;
}

export class Creations {
  /** Calls that may have made something, by a process that is not dumpable. */
  readonly unread: (Claim & { isQueue: boolean })[] = [];
  /** The files made with O_TMPFILE, by process and descriptor. */
  private readonly unnamed = new WeakMap<Task['process'], Map<number, Claim>>();

  /** `shmFolder` is the path of /dev/shm without links. */
  constructor(
    private readonly claims: Claims,
    private readonly shmFolder: string,
  ) {}

  add(call: Call, task: Task): void {
    const { name } = call;
    if (isUnread(call)) this.noteUnread(call, task);
    else if (/get$|^mq_/.test(name)) {
      if (!task.isElsewhere) this.addKernelObject(call, task);
    } else if (/mount|pivot/.test(name)) {
      if (!task.mounts.areOurs && this.replacesShm(call, task)) task.mounts.hasOurShm = false;
    } else if (task.mounts.hasOurShm) {
      if (/^(open|creat)/.test(name)) this.addOpen(call, task);
      else this.addNameChange(call, task);
    }
  }

  private noteUnread(call: Call, task: Task): void {
    const claim = { ...this.claim(call, task), isQueue: call.name === 'mq_open' };
    const last = this.unread.at(-1);
    if (!last || this.unread.length < MOST_UNREAD) this.unread.push(claim);
    else last.to = claim.to;
  }

  /** Whether a call that changes mounts may have put something else at /dev/shm. */
  private replacesShm({ name, args }: Call, task: Task): boolean {
    if (name === 'pivot_root') return true;
    if (name === 'mount' && /MS_(PRIVATE|SLAVE|SHARED|REMOUNT)/.test(args[3] ?? '')) return false;
    const target =
      name === 'move_mount'
        ? within(pathBehind(args[2]), stringOf(args[3]))
        : within(task.folder.path, stringOf(args[name === 'mount' ? 1 : 0]));
    if (target === undefined || THROUGH_PROC.test(target)) return true;
    return `${this.shmFolder}/`.startsWith(posix.join(resolveFolder(target), '/'));
  }

  private claim({ time, result }: Call, task: Task): Claim {
    const held = result.endsWith('(DELAYED)') ? HOLD.milliseconds - HOLD_MARGIN : 0;
    return { image: task.process.image, from: time + held, to: Date.now() + 1 };
  }

  private record(location: Location, flags: string, claim: Claim): void {
    if (!/\b(O|IPC)_CREAT\b/.test(flags)) return;
    if (/\b(O|IPC)_EXCL\b/.test(flags)) this.claims.made(location, claim);
    else this.claims.madeOrOpened(location, claim);
  }

  private addKernelObject(call: Call, task: Task): void {
    const { name, args, result } = call;
    const claim = this.claim(call, task);
    if (name.startsWith('mq_')) {
      const location = queueLocation(stringOf(args[0]) ?? '');
      if (name === 'mq_unlink') this.claims.vacate(location);
      else this.record(location, args[1] ?? '', claim);
      return;
    }
    const location = sysvLocation(name.slice(0, 3) as Kind, parseInt(result));
    if (args[0] === 'IPC_PRIVATE') this.claims.made(location, claim);
    else this.record(location, args.at(-1) ?? '', claim);
  }

  private locationAt(path: string | undefined): Location | undefined {
    return path?.startsWith(`${this.shmFolder}/`) ? path.slice(this.shmFolder.length) : undefined;
  }

  private addOpen(call: Call, task: Task): void {
    const { name, args, result } = call;
    // The kernel has resolved this path, whatever folder or link the program started from.
    const location = this.locationAt(pathBehind(result));
    if (location === undefined) return;
    const flags = name === 'creat' ? 'O_CREAT' : (args[name === 'open' ? 1 : 2] ?? '');
    const claim = this.claim(call, task);
    if (flags.includes('O_TMPFILE')) {
      const files = this.unnamed.get(task.process) ?? new Map<number, Claim>();
      this.unnamed.set(task.process, files.set(parseInt(result), claim));
    } else this.record(location, flags, claim);
  }

  /** The first or the second path of a call, made absolute. */
  private pathIn({ name, args }: Call, task: Task, index: 0 | 1): string | undefined {
    if (!/at2?$/.test(name)) return within(task.folder.path, stringOf(args[index]));
    const [folder, path] = args.slice(2 * index);
    return within(folder === 'AT_FDCWD' ? task.folder.path : pathBehind(folder), stringOf(path));
  }

  private locationIn(call: Call, task: Task, index: 0 | 1): Location | undefined {
    const path = this.pathIn(call, task, index);
    if (path === undefined || THROUGH_PROC.test(path)) return undefined;
    return this.locationAt(posix.join(resolveFolder(posix.dirname(path)), posix.basename(path)));
  }

  /** The claim on the file that `linkat` was given by its descriptor. */
  private unnamedSource({ args }: Call, task: Task): Claim | undefined {
    const path = stringOf(args[1]) ?? '';
    const fd = path ? /^\/(?:proc\/[\w-]+|dev)\/fd\/(\d+)$/.exec(path)?.[1] : args[0];
    return this.unnamed.get(task.process)?.get(parseInt(fd ?? ''));
  }

  private addNameChange(call: Call, task: Task): void {
    const { claims } = this;
    const { name, args } = call;
    const first = this.locationIn(call, task, 0);
    if (!/^(link|rename)/.test(name)) {
      if (first === undefined) return;
      if (name.startsWith('mkdir'))
        claims.made(first, { ...this.claim(call, task), isFolder: true });
      else claims.vacate(first);
      return;
    }
    // A file keeps its maker under a new name, so someone else's file never becomes the job's.
    const second = this.locationIn(call, task, 1);
    const [moved, replaced] = [first, second].map((location) =>
      location === undefined ? undefined : claims.peek(location),
    );
    const unnamed = name === 'linkat' ? this.unnamedSource(call, task) : undefined;
    if (first !== undefined && name.startsWith('rename')) {
      if (args[4]?.includes('RENAME_EXCHANGE')) claims.put(first, replaced);
      else claims.vacate(first);
      if (moved?.isFolder && second !== undefined) claims.moveContents(first, second);
    }
    if (second !== undefined) claims.put(second, unnamed ?? moved);
  }
}
