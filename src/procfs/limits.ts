import { readTextIfAny } from '../base/files';

const LINES = { soft: /^Max msgqueue size +(\d+)/m, hard: /^Max msgqueue size +\S+ +(\d+)/m };

/** A process's RLIMIT_MSGQUEUE in bytes. Nothing if there is no limit. */
export function readQueueByteLimit(
  folder = '/proc/self',
  which: keyof typeof LINES = 'soft',
): number | undefined {
  const bytes = LINES[which].exec(readTextIfAny(`${folder}/limits`) ?? '')?.[1];
  return bytes === undefined ? undefined : Number(bytes);
}
