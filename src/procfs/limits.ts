import { readTextIfAny } from '../base/files';

/** Our RLIMIT_MSGQUEUE in bytes, from /proc/self/limits. Nothing if there is no limit. */
export function readQueueByteLimit(): number | undefined {
  const bytes = /^Max msgqueue size +(\d+)/m.exec(readTextIfAny('/proc/self/limits') ?? '')?.[1];
  return bytes === undefined ? undefined : Number(bytes);
}
