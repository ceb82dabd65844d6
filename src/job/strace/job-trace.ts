// Following a job, to say afterwards which of its processes made an object.
import { lstatSync } from 'node:fs';
import type { Actor } from '../../base/actor';
import { tolerate } from '../../base/errors';
import { sleep } from '../../base/files';
import type { IpcObject } from '../../base/objects';
import { fsPath } from '../../base/text';
import { shmFolder } from '../../host/ipc-folders';
import { currentNamespace } from '../../host/namespace';
import { readLink } from '../../procfs/process';
import type { UserCommand } from '../user-command';
import { Creations } from './creations';
import { Claims, type Claim } from './claims';
import { LogParser } from './log';
import { Lookout, locationOf, locationsInside, resolveFolder, type Location } from './locations';
import { Strace } from './strace';
import { creatorOf, Tasks } from './tasks';

/** How often the log is read, and at best how often we look at what exists. */
const TICK_MILLISECONDS = 4;
/** Each object puts off the next look by this much, so that looking takes little of a core. */
const MILLISECONDS_PER_OBJECT = 0.05;
/** With no other job to tell apart, a look only serves to forget what is gone. */
const PAUSE_WHEN_ALONE = 1000;
/** Files are stamped from a clock that moves only at the kernel's tick, which can come late. */
const FILE_CLOCK_LAG = 50;
const LONGEST_WAIT_FOR_STRACE = 1000;

/** Whether the kernel's own record, where it keeps one, agrees with the log. */
function isBorneOut({ image, from, to }: Claim, object: IpcObject): boolean {
  if (object.family === 'sysv') return object.kind !== 'shm' || object.creatorPid === image.pid;
  if (object.kind === 'msg') return true;
  const stats = tolerate(() => lstatSync(fsPath(shmFolder() + locationOf(object))));
  if (stats?.ino !== object.inode) return false;
  // tmpfs keeps the time of birth from Linux 5.18 on.
  const born = stats.birthtimeMs;
  return born === 0 || (born >= from - FILE_CLOCK_LAG && born <= to);
}

export class JobTrace {
  private readonly claims = new Claims();
  private readonly creations = new Creations(this.claims, resolveFolder(shmFolder()));
  private readonly lookout = new Lookout();
  private readonly strace: Strace;
  private tasks: Tasks | undefined;
  private pid = 0;
  private nextLook = 0;
  private timer: NodeJS.Timeout | undefined;

  /** With `isAlone`, no other job can make objects here, and no call needs to be held. */
  constructor(
    stracePath: string,
    private readonly isAlone: boolean,
  ) {
    const parser = new LogParser((entry) => this.tasks?.add(entry));
    this.strace = new Strace(stracePath, !isAlone, (text) => parser.push(text));
  }

  /** Starts the command, and gives its PID. */
  start(command: UserCommand): number {
    const { creations } = this;
    const folder = tolerate(() => readLink('/proc/self', 'cwd'));
    const ipcNamespace = currentNamespace();
    this.look();
    this.pid = this.strace.start(command, (pid) => {
      const root = { pid, folder, ipcNamespace };
      this.tasks = new Tasks(root, (call, task) => creations.add(call, task), resolveFolder);
    });
    this.look();
    this.timer = setInterval(() => {
      this.strace.read();
      if (performance.now() >= this.nextLook) this.look();
    }, TICK_MILLISECONDS);
    return this.pid;
  }

  private look(): void {
    const locations = this.lookout.takenLocations();
    this.claims.saw(locations, Date.now() + 1);
    const pause =
      locations.length * MILLISECONDS_PER_OBJECT + (this.isAlone ? PAUSE_WHEN_ALONE : 0);
    this.nextLook = performance.now() + pause;
  }

  /** Call it when the command has ended. False if strace was lost while the job still ran. */
  settle(): boolean {
    clearInterval(this.timer);
    const { strace, tasks } = this;
    const deadline = performance.now() + LONGEST_WAIT_FOR_STRACE;
    // If nothing of the job is left, strace is about to end, and should not be taken for a user.
    const isEnding = () => !strace.hasEnded && (tasks?.isRunning(this.pid) || tasks?.isEmpty);
    strace.read();
    while (isEnding() && performance.now() < deadline) {
      sleep(1);
      strace.read();
    }
    return !strace.hasEnded || !tasks?.isRunning(this.pid);
  }

  /** The makers of those objects that the job made. */
  creatorsOf(objects: IpcObject[]): Map<IpcObject, Actor> {
    // strace logs a call before it lets the process go on.
    this.strace.read();
    const creators = new Map<IpcObject, Actor>();
    for (const object of objects) {
      const location = locationOf(object);
      const claim = this.claims.claimOn(location);
      if (!claim || !isBorneOut(claim, object)) continue;
      if (!claim.isFolder || this.madeAllIn(location)) creators.set(object, creatorOf(claim.image));
    }
    return creators;
  }

  /** Those of `objects` that appeared during a call whose arguments strace could not read. */
  suspectsOf(objects: IpcObject[]): Map<IpcObject, Actor> {
    const suspects = new Map<IpcObject, Actor>();
    for (const object of objects) {
      if (object.family === 'sysv') continue;
      const claim = this.creations.unread.find(
        (each) => each.isQueue === (object.kind === 'msg') && isBorneOut(each, object),
      );
      if (claim) suspects.set(object, creatorOf(claim.image));
    }
    return suspects;
  }

  /** A folder that holds another job's files is not the job's to remove. */
  private madeAllIn(folder: Location): boolean {
    const check = () => {
      for (const location of locationsInside(folder))
        if (!this.claims.claimOn(location)) return false;
      return true;
    };
    return tolerate(check) ?? false;
  }

  close(): void {
    clearInterval(this.timer);
    this.strace.close();
    this.lookout.close();
  }
}
