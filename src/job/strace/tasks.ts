// The processes and threads of a traced job, as its log tells of them.
import type { Actor } from '../../base/actor';
import { pathBehind, stringOf, stringsOf, type Call, type Entry } from './log';

/** A process while it runs one program. */
export interface Image {
  pid: number;
  command: string;
  parent: Image | undefined;
}

export interface Task {
  /** Threads share this. */
  process: { image: Image };
  /** Threads share this too, unless one of them asks not to. */
  folder: { path: string | undefined };
  /** In another IPC namespace the same ids and names stand for other objects. */
  isElsewhere: boolean;
  /** Shared by all in one mount namespace. In one of the job's own, /dev/shm may be another. */
  mounts: { areOurs: boolean; hasOurShm: boolean };
}

/** strace skips a name with `?` on an architecture that has no such call. */
export const PROCESS_CALLS =
  '?fork,?vfork,clone,?clone3,execve,execveat,chdir,fchdir,unshare,setns'.split(',');
/** How much of a thread is held back until the call that started it shows up. */
const MOST_HELD_BACK = 10_000;

export function creatorOf({ pid, command, parent }: Image): Actor {
  const parents: string[] = [];
  for (let each = parent; each; each = each.parent) parents.push(each.command);
  return { pid, command, parents };
}

/** Joins a path to a folder, and leaves `..` alone, which only the file system can resolve. */
export function within(folder: string | undefined, path: string | undefined): string | undefined {
  if (path === undefined || path.startsWith('/')) return path;
  return folder === undefined ? undefined : `${folder}/${path}`;
}

const hasFlag = ({ args }: Call, flag: string) => args.some((each) => each.includes(flag));

export class Tasks {
  private readonly live = new Map<number, Task>();
  /** A new thread often runs before its parent's call has returned and been logged. */
  private readonly heldBack = new Map<number, Entry[]>();
  private readonly home: string;

  /** `onCall` gets every call that is not about processes. */
  constructor(
    root: { pid: number; folder: string | undefined; ipcNamespace: number },
    private readonly onCall: (call: Call, task: Task) => void,
    private readonly resolveFolder: (path: string) => string,
  ) {
    this.home = `ipc:[${root.ipcNamespace}]`;
    this.live.set(root.pid, {
      process: { image: { pid: root.pid, command: '', parent: undefined } },
      folder: { path: root.folder },
      isElsewhere: false,
      mounts: { areOurs: true, hasOurShm: true },
    });
  }

  get isEmpty(): boolean {
    return this.live.size === 0;
  }

  isRunning(tid: number): boolean {
    return this.live.has(tid);
  }

  add(entry: Entry): void {
    const task = this.live.get(entry.tid);
    if (!task) this.holdBack(entry);
    else if (entry.type === 'exit') this.live.delete(entry.tid);
    else this.follow(entry, task);
  }

  private holdBack(entry: Entry): void {
    const entries = this.heldBack.get(entry.tid) ?? [];
    // If its parent was killed in the middle of that call, nothing that it makes will ever count.
    if (entries.length < MOST_HELD_BACK) entries.push(entry);
    this.heldBack.set(entry.tid, entries);
  }

  private follow(call: Call, task: Task): void {
    const { name, args } = call;
    if (/^(v?fork|clone3?)$/.test(name)) this.startChild(call, task);
    else if (name === 'execve' || name === 'execveat') {
      const command = stringsOf(args[name === 'execve' ? 1 : 2]).join(' ');
      task.process.image = { ...task.process.image, command };
    } else if (name === 'chdir') {
      const path = within(task.folder.path, stringOf(args[0]));
      task.folder.path = path && this.resolveFolder(path);
    } else if (name === 'fchdir') task.folder.path = pathBehind(args[0]);
    else if (name === 'unshare') {
      task.isElsewhere ||= hasFlag(call, 'CLONE_NEWIPC');
      if (/CLONE_(FS|NEWNS|NEWUSER)/.test(args[0] ?? '')) task.folder = { ...task.folder };
      if (hasFlag(call, 'CLONE_NEWNS')) task.mounts = { ...task.mounts, areOurs: false };
    } else if (name === 'setns') {
      const target = pathBehind(args[0]) ?? '';
      // With a flag of 0 and a file that is bound to a namespace, the log does not say which kind.
      const kind = /^(\w+):\[/.exec(target)?.[1];
      const mayJoin = (wanted: string, flag: string) =>
        args[1] === '0' ? (kind ?? wanted) === wanted : hasFlag(call, flag);
      if (mayJoin('ipc', 'CLONE_NEWIPC')) task.isElsewhere = target !== this.home;
      if (mayJoin('mnt', 'CLONE_NEWNS')) task.mounts = { areOurs: false, hasOurShm: false };
    } else this.onCall(call, task);
  }

  private startChild(call: Call, parent: Task): void {
    // In another PID namespace the call returns that namespace's number, and strace adds ours.
    const tid = parseInt(/\/\* (\d+) in strace's PID NS/.exec(call.result)?.[1] ?? call.result);
    const { image } = parent.process;
    this.live.set(tid, {
      process: hasFlag(call, 'CLONE_THREAD')
        ? parent.process
        : { image: { pid: tid, command: image.command, parent: image } },
      folder: hasFlag(call, 'CLONE_FS') ? parent.folder : { ...parent.folder },
      isElsewhere: parent.isElsewhere || hasFlag(call, 'CLONE_NEWIPC'),
      mounts: hasFlag(call, 'CLONE_NEWNS') ? { ...parent.mounts, areOurs: false } : parent.mounts,
    });
    const entries = this.heldBack.get(tid) ?? [];
    this.heldBack.delete(tid);
    for (const entry of entries) this.add(entry);
  }
}
