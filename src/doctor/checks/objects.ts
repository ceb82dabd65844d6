// Checks for objects that should not be there, or may not stay.
import { groupBy } from '../../base/collections';
import { tolerate } from '../../base/errors';
import { formatSize } from '../../base/format';
import { sum } from '../../base/numbers';
import { lastActive, type IpcObject } from '../../base/objects';
import { firstFew, plural, shellQuoted } from '../../base/text';
import { Cleaner } from '../../cleanup/cleaner';
import { keepListsInForce } from '../../cleanup/keep-lists-in-force';
import { USUAL_IDLE } from '../../cleanup/policy';
import { isLeak } from '../../cleanup/report';
import { describeAmount } from '../../cleanup/summary';
import { callerUid, userName } from '../../host/accounts';
import { ipckitLine, viewedPid } from '../../host/ipc-folders';
import { describeRisk, usersAtRisk } from '../../host/logind';
import { currentNamespace } from '../../host/namespace';
import { refOf } from '../../ipc/refs';
import { isDamaged } from '../../ipc/sem/semaphore';
import { readNamespace } from '../../procfs/process';
import { recognise } from '../../programs/recognise';
import { lineAbout, type Check } from '../check';
import type { Look } from '../look';
import { howToDecide, whoMade } from '../makers';

const MOST_CAUSES = 3;

function notOnKeepList<T extends IpcObject>(objects: T[]): T[] {
  const keep = objects.length > 0 ? keepListsInForce() : [];
  return objects.filter((object) => !keep.some(({ test }) => test(object)));
}

export const LEAKS: Check = {
  name: 'leaks',
  help: "what 'ipckit clean --all-users' would remove",
  find(look) {
    const { objects, inspector, now } = look;
    const idle = notOnKeepList(
      objects.filter((object) => (now - lastActive(object)) * 1000 >= USUAL_IDLE),
    );
    const policy = { uid: undefined, leastIdle: 0, includeNonempty: false, includeUnknown: false };
    const leaks = new Cleaner(inspector, policy).planAll(idle).filter(isLeak);
    if (leaks.length === 0) return [];
    const refs = leaks.map(({ object }) => refOf(object));
    const makers = whoMade(
      leaks.map(({ object }) => object),
      look,
    );
    const message = `${describeAmount(leaks)} leaked, and no live process needs ${leaks.length === 1 ? 'it' : 'them'}: ${firstFew(refs, 3)}.${makers}`;
    return [{ severity: 'warning', refs, message, fix: ipckitLine('clean --all-users --dry-run') }];
  },
};

/** Why an object that nobody holds is `unknown`. A lease is slow, so it is tried only if it may fail. */
function doubtAbout(object: IpcObject, look: Look, caller: number): string | undefined {
  const { inspector } = look;
  if (inspector.holdersOf(object).length > 0) return undefined;
  const isOwnFile = object.kind !== 'msg' && object.uid === caller;
  const isInView = !inspector.survey.isInContainer && look.seesEveryHolder();
  const { state, reason } = isOwnFile || isInView ? inspector.presume(object) : look.judge(object);
  return state === 'unknown' ? reason : undefined;
}

export const PROBABLE_LEAKS: Check = {
  name: 'probable-leaks',
  help: 'objects that nobody holds but whose state is unknown, and what holds them back',
  find(look) {
    const caller = callerUid();
    // An ordinary user cannot see who holds another user's object.
    const inView = look.objects.filter(({ uid }) => caller === 0 || uid === caller);
    const doubts = notOnKeepList(inView).flatMap((object) => {
      const reason = doubtAbout(object, look, caller);
      return reason ? { object, reason } : [];
    });
    if (doubts.length === 0) return [];
    const unknown = doubts.map(({ object }) => object);
    const groups = Array.from(groupBy(doubts, ({ reason }) => reason));
    const causes = groups
      .sort(([, a], [, b]) => b.length - a.length)
      .slice(0, MOST_CAUSES)
      .map(([reason, alike]) => {
        const refs = alike.map(({ object }) => refOf(object));
        return `For ${firstFew(refs, 2)}, ${reason}.`;
      });
    if (groups.length > MOST_CAUSES) causes.push('The rest have other reasons.');
    const count = plural(unknown.length, 'object');
    return [
      {
        severity: 'note',
        refs: unknown.map(refOf),
        message: `${count} that nobody holds may have leaked, but that cannot be proved. ${causes.join(' ')}${howToDecide(unknown)}`,
        fix: ipckitLine('ls --state unknown -o ref,owner,idle,reason'),
        unchecked: `${count} whose state is unknown`,
      },
    ];
  },
};

const OTHERS_MAY_USE = 0o006;

function locksCallerOut(object: IpcObject): boolean {
  const isInGroup = process.getgroups?.().includes(object.gid) ?? false;
  const rights = object.mode >> (isInGroup ? 3 : 0);
  // Root is not locked out, but asks on behalf of the users who are.
  return (rights & OTHERS_MAY_USE) !== OTHERS_MAY_USE;
}

export const FOREIGN_LEFTOVER: Check = {
  name: 'foreign-leftover',
  help: "a known program's leftover of another user, whose fixed name will lock you out",
  find({ objects, judge }) {
    const caller = callerUid();
    const leftovers = objects.flatMap((object) => {
      if (object.family !== 'posix' || object.uid === caller) return [];
      const { program, isKept } = recognise(object) ?? {};
      const isLeft =
        !isKept &&
        program?.fixedNames?.test(object.name) &&
        locksCallerOut(object) &&
        judge(object).state !== 'in-use';
      return isLeft
        ? { object, whose: `${program?.name ?? ''} of user ${userName(object.uid)}` }
        : [];
    });
    return Array.from(
      groupBy(leftovers, ({ whose }) => whose),
      ([whose, alike]) => {
        const refs = alike.map(({ object }) => refOf(object));
        const isSure = alike.every(({ object }) => judge(object).state === 'orphaned');
        return {
          severity: 'note',
          refs,
          message: `${whose} ${isSure ? 'has' : 'seems to have'} left ${firstFew(refs, 3)}. The program uses the same names for everyone, so for any other user it fails with "Permission denied". That user or root can remove the leftovers with '${ipckitLine('clean')}'.`,
          fix: lineAbout('stat', refs),
        };
      },
    );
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
      message: `The file of ${refOf(object)} has ${plural(object.size, 'byte')}, so it is no semaphore. A program that opens it may crash or hang.`,
      fix: ipckitLine(`rm --dry-run ${refOf(object)}`),
      fingerprints: [String(object.inode)],
    })),
};

export const REMOVE_IPC: Check = {
  name: 'remove-ipc',
  help: 'objects that systemd-logind will remove when their owner logs out',
  find({ objects }) {
    // logind looks only at the objects of its own namespace.
    const home = tolerate(() => readNamespace('/proc/1', 'ipc'));
    if (viewedPid() !== undefined && currentNamespace() !== home) return [];
    const uids = usersAtRisk(objects);
    if (uids.length === 0) return [];
    const refs = objects.filter(({ uid }) => uids.includes(uid)).map(refOf);
    const allowed = uids.filter((uid) => [0, uid].includes(callerUid()));
    const names = allowed.map((uid) => shellQuoted(userName(uid))).join(' ');
    const fix = names ? `loginctl enable-linger ${names}` : undefined;
    return [{ severity: 'warning', refs, message: `${describeRisk(uids)}.`, fix }];
  },
};

export const HUGE_LEFTOVERS: Check = {
  name: 'hugetlbfs-leftovers',
  help: 'files on hugetlbfs that nobody holds, as a killed DPDK or SPDK program leaves',
  find({ memory }) {
    const unheld = memory().rows.flatMap(({ source, object, holders }) =>
      source === 'hugetlbfs' && object?.family === 'posix' && holders.length === 0 ? object : [],
    );
    const files = notOnKeepList(unheld);
    if (files.length === 0) return [];
    const refs = files.map(refOf);
    const taken = formatSize(sum(files.map(({ resident }) => resident)));
    const message = `No process in view holds ${plural(files.length, 'file')} on hugetlbfs, with ${taken} of huge pages: ${firstFew(refs, 3)}.`;
    const fix = ipckitLine('clean --all-users --include-hugetlbfs --dry-run');
    return [{ severity: 'note', refs, message, fix }];
  },
};
