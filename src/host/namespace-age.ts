import { openSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import { uniqueNamespaceId } from '../libc/namespaces';

const idOf = (type: 'ipc' | 'pid') =>
  Number(tolerate(() => withDescriptor(openSync(`/proc/self/ns/${type}`, 'r'), uniqueNamespaceId)));

/**
 * Whether our IPC namespace was made together with our PID namespace or after it. From Linux 6.18
 * all namespaces are numbered in order, and one call that makes both makes that of PIDs next.
 */
export const isIpcMadeWithPids = () => idOf('ipc') + 1 >= idOf('pid');
