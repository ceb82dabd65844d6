import { readTextIfAny } from '../base/files';

/** A process's RLIMIT_MSGQUEUE in bytes. Nothing if there is no limit. */
export function readQueueByteLimit(folder = '/proc/self'): number | undefined {
  const bytes = /^Max msgqueue size +(\d+)/m.exec(readTextIfAny(`${folder}/limits`) ?? '')?.[1];
  return bytes === undefined ? undefined : Number(bytes);
}
