// Checks for objects that should not be there, or may not stay.
import { idleMilliseconds } from '../../base/objects';
import { firstFew, plural, shellQuoted } from '../../base/text';
import { Cleaner } from '../../cleanup/cleaner';
import { USUAL_IDLE } from '../../cleanup/policy';
import { isLeak } from '../../cleanup/report';
import { describeAmount } from '../../cleanup/summary';
import { userName } from '../../host/accounts';
import { ipckitLine } from '../../host/ipc-folders';
import { describeRisk, usersAtRisk } from '../../host/logind';
import { readHostKeepList } from '../../input/keep-list';
import { refOf } from '../../ipc/refs';
import { isDamaged } from '../../ipc/sem/semaphore';
import { type Check } from '../check';

export const LEAKS: Check = {
  name: 'leaks',
  help: "what 'ipckit clean --all-users' would remove",
  find({ objects, inspector }) {
    const keep = readHostKeepList();
    const idle = objects.filter(
      (object) => idleMilliseconds(object) >= USUAL_IDLE && !keep.some(({ test }) => test(object)),
    );
    const policy = {
      uid: undefined,
      leastIdle: USUAL_IDLE,
      includeNonempty: false,
      includeUnknown: false,
    };
    const leaks = new Cleaner(inspector, policy).planAll(idle).filter(isLeak);
    if (leaks.length === 0) return [];
    const refs = leaks.map(({ object }) => refOf(object));
    const message = `${describeAmount(leaks)} leaked, and no live process needs ${leaks.length === 1 ? 'it' : 'them'}: ${firstFew(refs, 3)}.`;
    return [
      {
        severity: 'warning',
        refs,
        pids: [],
        message,
        fix: ipckitLine('clean --all-users --dry-run'),
      },
    ];
  },
};

export const DAMAGED: Check = {
  name: 'damaged',
  help: 'a sem. file in /dev/shm that is no semaphore',
  // sem_open starts with an empty file.
  find: ({ objects }) =>
    objects.filter(isDamaged).map((object) => ({
      severity: 'error',
      refs: [refOf(object)],
      pids: [],
      message: `The file of ${refOf(object)} has ${plural(object.size, 'byte')}, so it is no semaphore. A program that opens it may crash or hang.`,
      fix: ipckitLine(`rm --dry-run ${refOf(object)}`),
      fingerprints: [String(object.inode)],
    })),
};

export const REMOVE_IPC: Check = {
  name: 'remove-ipc',
  help: 'objects that systemd-logind will remove when their owner logs out',
  find({ objects }) {
    const uids = usersAtRisk(objects);
    if (uids.length === 0) return [];
    const refs = objects.filter(({ uid }) => uids.includes(uid)).map(refOf);
    const fix = `loginctl enable-linger ${uids.map((uid) => shellQuoted(userName(uid))).join(' ')}`;
    return [{ severity: 'warning', refs, pids: [], message: `${describeRisk(uids)}.`, fix }];
  },
};
