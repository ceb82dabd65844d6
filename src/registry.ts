// Every command, in the order of the help. The build makes a bundle of each from the file in
// commands/ whose path is the command's words.
import type { Registry } from './cli/declaration';
import { TOOLS } from './compat/tools';

export const COMMANDS: Registry['commands'] = {
  doctor: () => import('./commands/doctor'),
  ls: () => import('./commands/ls'),
  stat: () => import('./commands/stat'),
  who: () => import('./commands/who'),
  limits: () => import('./commands/limits'),
  metrics: () => import('./commands/metrics'),
  namespaces: () => import('./commands/namespaces'),
  top: () => import('./commands/top'),
  trace: () => import('./commands/trace'),
  record: () => import('./commands/record'),
  clean: () => import('./commands/clean'),
  run: () => import('./commands/run'),
  snapshot: () => import('./commands/snapshot'),
  rm: () => import('./commands/rm'),
  'msg create': () => import('./commands/msg/create'),
  'msg send': () => import('./commands/msg/send'),
  'msg recv': () => import('./commands/msg/recv'),
  'msg peek': () => import('./commands/msg/peek'),
  'sem create': () => import('./commands/sem/create'),
  'sem get': () => import('./commands/sem/get'),
  'sem set': () => import('./commands/sem/set'),
  'sem op': () => import('./commands/sem/op'),
  'sem wait': () => import('./commands/sem/wait'),
  'sem post': () => import('./commands/sem/post'),
  'sem run': () => import('./commands/sem/run'),
  'shm create': () => import('./commands/shm/create'),
  'shm cat': () => import('./commands/shm/cat'),
  'shm write': () => import('./commands/shm/write'),
  'shm usage': () => import('./commands/shm/usage'),
  set: () => import('./commands/set'),
  ftok: () => import('./commands/ftok'),
  batch: async () => ({ default: (await import('./commands/batch')).default(REGISTRY) }),
  completion: async () => ({ default: (await import('./commands/completion')).default(REGISTRY) }),
  link: () => import('./commands/link'),
};

/** These need every other command, so they get no bundle of their own. */
export const USE_THE_REGISTRY = ['batch', 'completion'];

export const GROUPS: Record<string, string> = {
  msg: 'Create queues, and send and receive messages',
  sem: 'Create semaphores, read them, wait on them and lock with them',
  shm: 'Create, read and write shared memory, and see where it went',
};

export const REGISTRY: Registry = {
  commands: COMMANDS,
  groups: GROUPS,
  tools: TOOLS,
  aliases: { list: 'ls', ns: 'namespaces' },
  jobs: {
    'Find out what is going on': [
      'doctor',
      'ls',
      'stat',
      'who',
      'limits',
      'metrics',
      'namespaces',
      'top',
      'trace',
      'record',
    ],
    'Remove objects': ['clean', 'run', 'snapshot', 'rm'],
    'Use objects': ['msg', 'sem', 'shm', 'set', 'ftok', 'batch'],
    "Replace util-linux's tools": Object.keys(TOOLS),
    'Set up': ['completion', 'link'],
  },
};
