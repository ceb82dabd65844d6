import { errorCode, Exit, Failure, hasCode } from '../base/errors';
import type { Family, Kind } from '../base/objects';
import { printable } from '../base/text';
import { callerUid } from '../host/accounts';
import { reasonOf } from '../host/system-errors';
import { listQueues, listShmFolder, nameProblem, unlinkPosix } from '../ipc/posix';
import { listSysv } from '../ipc/sysv';
import { idOfKey, mayRead, remove, removeRuns } from '../libc/sysv';
import { POSIX_NOUNS, posixName, type Console } from './tool';

const SYSV_NOUNS = { ...POSIX_NOUNS, shm: 'shared memory segment' };

function sysvProblem(error: unknown, by: 'id' | 'key', shown: string | number): string {
  if (!errorCode(error)) throw error;
  if (hasCode(error, 'EACCES', 'EPERM')) return `permission denied for ${by} (${shown})`;
  if (hasCode(error, 'EINVAL', 'ENOENT')) return `invalid ${by} (${shown})`;
  if (hasCode(error, 'EIDRM')) return `already removed ${by} (${shown})`;
  return `${by} failed: ${reasonOf(error)}`;
}

function posixProblem(error: unknown, name: string): string {
  if (hasCode(error, 'ENOENT') || (error instanceof Failure && error.status === Exit.notFound)) {
    return `name \`${name}' not found`;
  }
  if (hasCode(error, 'EACCES', 'EPERM')) return `permission denied for name \`${name}'`;
  return `cannot remove \`${name}': ${reasonOf(error)}`;
}

/** Removes objects and reports in ipcrm's words. */
export class Remover {
  verbose = false;
  status = 0;

  constructor(private readonly out: Console) {}

  fail(message: string): void {
    this.out.warn(message);
    this.status = 1;
  }

  byId(kind: Kind, id: number, givenAs: 'id' | 'key' = 'id'): void {
    if (this.verbose) this.out.line(`removing ${SYSV_NOUNS[kind]} id \`${id}'`);
    try {
      remove(kind, id);
    } catch (error) {
      this.fail(sysvProblem(error, givenAs, id));
    }
  }

  byKey(kind: Kind, key: number, text: string): void {
    // Looking up key 0, IPC_PRIVATE, would make a new object.
    if (key === 0) return this.fail(`illegal key (${text})`);
    let id: number;
    try {
      id = idOfKey(kind, key);
    } catch (error) {
      return this.fail(sysvProblem(error, 'key', text));
    }
    this.byId(kind, id, 'key');
  }

  byName(kind: Kind, text: string): void {
    const shown = printable(text);
    if (this.verbose) this.out.line(`removing POSIX ${POSIX_NOUNS[kind]} \`${shown}'`);
    const object = posixName(kind, text);
    const problem = nameProblem(object);
    if (problem) return this.fail(`invalid name \`${shown}': ${problem}`);
    try {
      unlinkPosix(object);
    } catch (error) {
      this.fail(posixProblem(error, shown));
    }
  }

  all(family: Family, kind: Kind): void {
    if (family === 'posix') {
      for (const { name } of kind === 'msg' ? listQueues() : listShmFolder([kind]))
        this.byName(kind, name);
      return;
    }
    // util-linux passes over what the caller may not read. Root can read everything.
    const isRoot = callerUid() === 0;
    if (isRoot && !this.verbose) removeRuns(kind);
    for (const { id } of listSysv(kind, this.out.warn))
      if (isRoot || mayRead(kind, id)) this.byId(kind, id);
  }
}
