// Every command, in the order of the help. The build makes a bundle of each file named here, so a
// file's name must be the command's words.
import type { Command } from './define';

type Loader = () => Promise<{ default: Command }>;

export const COMMANDS: Record<string, Loader> = {
  ls: () => import('./ls'),
  stat: () => import('./stat'),
  who: () => import('./who'),
  limits: () => import('./limits'),
  namespaces: () => import('./namespaces'),
  top: () => import('./top'),
  clean: () => import('./clean'),
  run: () => import('./run'),
  snapshot: () => import('./snapshot'),
  rm: () => import('./rm'),
  'msg create': () => import('./msg-create'),
  'msg send': () => import('./msg-send'),
  'msg recv': () => import('./msg-recv'),
  'msg peek': () => import('./msg-peek'),
  'sem create': () => import('./sem-create'),
  'sem get': () => import('./sem-get'),
  'sem set': () => import('./sem-set'),
  'sem op': () => import('./sem-op'),
  'sem wait': () => import('./sem-wait'),
  'sem post': () => import('./sem-post'),
  'sem run': () => import('./sem-run'),
  'shm create': () => import('./shm-create'),
  'shm cat': () => import('./shm-cat'),
  'shm write': () => import('./shm-write'),
  set: () => import('./set'),
  ftok: () => import('./ftok'),
  completion: () => import('./completion'),
  link: () => import('./link'),
};

export const GROUPS: Record<string, string> = {
  msg: 'Create queues, and send and receive messages',
  sem: 'Create semaphores, read them, wait on them and lock with them',
  shm: 'Create, read and write shared memory',
};
