// Every command, in the order of the help. The build makes a bundle of each file named here, so a
// file's name must be the command's words.
import type { Command } from './cli/declaration';

type Loader = () => Promise<{ default: Command }>;

export const COMMANDS: Record<string, Loader> = {
  ls: () => import('./commands/ls'),
  stat: () => import('./commands/stat'),
  who: () => import('./commands/who'),
  limits: () => import('./commands/limits'),
  namespaces: () => import('./commands/namespaces'),
  top: () => import('./commands/top'),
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
  set: () => import('./commands/set'),
  ftok: () => import('./commands/ftok'),
  completion: () => import('./commands/completion'),
  link: () => import('./commands/link'),
};

export const GROUPS: Record<string, string> = {
  msg: 'Create queues, and send and receive messages',
  sem: 'Create semaphores, read them, wait on them and lock with them',
  shm: 'Create, read and write shared memory',
};
