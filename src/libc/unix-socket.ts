import { withDescriptor } from '../base/files';
import { C, Errno } from './abi';
import { abi } from './binding';
import { attempt, call } from './call';

/**
 * Whether a socket is bound to this file, by any path and in any network namespace. /proc/net/unix
 * cannot tell, as it has only the path that was typed. Connecting a datagram socket sends nothing,
 * and no listener hears of it. Only a file with no socket behind it refuses.
 */
export function mayBeBound(path: string): boolean {
  const at = abi().structs['struct sockaddr_un'];
  const address = Buffer.alloc(at.size);
  address.writeUInt16LE(C.AF_UNIX, at.sun_family);
  address.write(path, at.sun_path);
  return withDescriptor(
    call('socket', [C.AF_UNIX, C.SOCK_DGRAM, 0]),
    (fd) => attempt('connect', [fd, address, at.size]) !== -Errno.ECONNREFUSED,
  );
}
