// Facts that are made up, so that a rule can be tried without a process and without waiting.
import { recognise } from '../../src/programs/recognise';
import { profileOf } from '../../src/verdict/profile';
import { isWritten } from '../../src/verdict/rules/written-file';

export const BOOT = 1_700_000_000;
/** When objects are made and last used, unless a row says otherwise. */
export const MADE = BOOT + 10_000;
export const NOW = MADE + 3600;
export const [BEFORE, AFTER] = [MADE - 1000, MADE + 1000];
export const [ALICE, BOB, WWW, MQM] = [1001, 1002, 33, 990];
export const OWN_GROUP = 7;

function sysv(kind, { uid = 0, ...rest }) {
  const owner = { uid, gid: uid, cuid: uid, cgid: uid };
  return { family: 'sysv', kind, id: 65536, key: 0, mode: 0o600, changed: MADE, ...owner, ...rest };
}
export const segment = (fields = {}) =>
  sysv('shm', {
    ...{ bytes: 4096, attached: 0, creatorPid: 50, lastPid: 50 },
    ...{ lastAttached: MADE, lastDetached: MADE, ...fields },
  });
export const set = (fields = {}) => sysv('sem', { nsems: 2, lastOp: MADE, ...fields });
export const queue = (fields = {}) =>
  sysv('msg', { sendPid: 50, receivePid: 50, lastSent: MADE, lastReceived: MADE, ...fields });

export function file(name, { uid = 0, created = MADE, changed = created, ...rest } = {}) {
  const times = { created, changed, lastActive: changed };
  const base = { family: 'posix', kind: 'shm', name, uid, gid: uid, mode: 0o600 };
  return { ...base, size: 4096, resident: 0, ...times, ...rest };
}
export const written = (name, fields = {}) => file(name, { resident: 4096, ...fields });
export const folder = (name, fields = {}) => file(name, { tree: {}, mode: 0o700, ...fields });

const CALLS = {
  'sysv msg': 'msgsnd',
  'sysv sem': 'semop',
  'sysv shm': 'shmat',
  'posix msg': 'mq_open',
  'posix sem': 'sem_open',
  'posix shm': 'shm_open',
};
/** A program or library that imports the calls for `types`, or for all. */
export const code = (name, ...types) => ({
  name,
  calls: types.length > 0 ? Object.fromEntries(types.map((type) => [type, CALLS[type]])) : CALLS,
});

/** By default it is root's, is older than the objects, and has no IPC calls. */
export function live(name, { uid = 0, started = BEFORE, capabilities = 0n, ...rest } = {}) {
  return {
    ...{ pid: 100, name, command: name, program: `/usr/bin/${name}`, script: undefined },
    ...{ started, knowsSince: started, isFork: false, group: 100 },
    credentials: { uids: [uid, uid, uid], gids: [uid], capabilities },
    ...{ sharesIpcNamespace: true, sharesShmFolder: true, code: [], mayWaitOn: [] },
    ...{
      hearsFrom: () => false,
      configuredNames: [],
      partners: new Set(),
      bytesWritten: 0,
      ...rest,
    },
  };
}
/** A process whose own program has every IPC call. */
export const caller = (name, fields = {}) => live(name, { code: [code(name)], ...fields });

export const recorded = (fate, role = 'creator') => [{ role, pid: 50, fate }];

/** A process as the record has it. By default it was killed. */
export function past(name, { started = BEFORE, forks = [], ...rest } = {}) {
  return {
    ...{ pid: 50, uid: 0, startedAfterBoot: started - BOOT, group: 50, name, program: name },
    ...{ script: undefined, parents: [], firstUsed: MADE, lastUsed: MADE, end: 'SIGKILL', ...rest },
    forks: () => forks,
  };
}
export const history = (maker, ...users) => ({ made: MADE, isWhole: true, maker, users });
export const withHole = (whole) => ({ ...whole, isWhole: false });

/** Unless `more` says otherwise, nothing holds the object, and its maker is gone. */
export function factsOf(object, { processes = [], files = [], host = {}, ...more } = {}) {
  const userName = (uid) => (uid === MQM ? 'mqm' : String(uid));
  const allFiles = [object, ...files].filter((each) => each.family === 'posix' && isWritten(each));
  return {
    host: {
      ...{ now: NOW, boot: BOOT, callerUid: 0, ownPid: 9, ownGroups: [OWN_GROUP] },
      ...{ hasOwnProc: true, processes, ...host },
      writtenFiles: (uid) =>
        allFiles.filter((each) => each.uid === uid).sort((a, b) => a.created - b.created),
    },
    profile: profileOf(object, recognise(object, userName)),
    holders: [],
    waiters: 0,
    lease: object.family === 'posix' ? 'free' : undefined,
    recorded: object.family === 'sysv' ? recorded('gone') : [],
    mentions: [],
    ...more,
  };
}
