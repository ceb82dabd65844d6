import { tolerate } from '../base/errors';
import type { IpcObject } from '../base/objects';
import { plural } from '../base/text';
import { currentNamespace } from '../host/namespace';
import { ProcessTable, type Process } from './processes';
import { holdKey, scanProcess, type Holder, type ScanScope } from './scan';

export function scopeFor(objects: IpcObject[]): ScanScope {
  const scope = {
    namespace: tolerate(currentNamespace),
    attachments: false,
    sysvWaits: false,
    inodes: new Set<number>(),
  };
  for (const object of objects) {
    if (object.family === 'posix') scope.inodes.add(object.inode);
    else if (object.kind === 'shm') scope.attachments = true;
    else scope.sysvWaits = true;
  }
  return scope;
}

/** Who holds what, from one reading of each process. */
export class ProcessSurvey {
  readonly table = new ProcessTable();
  readonly whyHidden: string | undefined;
  readonly isInContainer = this.table.isInContainer();
  readonly sharesIpcWithHost = this.table.sharesIpcWithHost();
  /** The processes that share our IPC namespace, or may. */
  readonly members: Process[] = [];
  /** Those that could be blocked on a System V queue without our seeing it. */
  readonly possibleWaiters: Process[] = [];
  /** How many processes may hold more than we saw. */
  readonly unseenHolders: number = 0;
  private readonly unseen: number = 0;
  private readonly holders = new Map<string, Holder[]>();

  constructor(scope: ScanScope) {
    for (const process of this.table.all()) {
      const findings = scanProcess(process, scope);
      if (findings.sharesNamespace) this.members.push(process);
      if (findings.mayWaitOnQueue) this.possibleWaiters.push(process);
      if (findings.hidesHolds) this.unseenHolders++;
      if (findings.hidesHolds || findings.hidesWaits) this.unseen++;
      for (const [key, holder] of findings.holds) {
        const others = this.holders.get(key);
        if (others) others.push(holder);
        else this.holders.set(key, [holder]);
      }
    }
    this.whyHidden = this.table.whyHidden();
  }

  /** In order of PID. */
  holdersOf(object: IpcObject): Holder[] {
    return (this.holders.size > 0 ? this.holders.get(holdKey(object)) : undefined) ?? [];
  }

  /** What the user should know about processes that we could not see, in one line. */
  gap(): string | undefined {
    const why =
      this.whyHidden ??
      (this.unseen > 0
        ? `permission to look into ${plural(this.unseen, 'process', 'processes')} was denied`
        : undefined);
    if (why) return `some holders may be missing: ${why}; run as root on the host to see all`;
    return this.sharesIpcWithHost
      ? "some holders may be missing: we share the host's IPC, but cannot see its processes"
      : undefined;
  }
}
