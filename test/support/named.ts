/** For `holder`: a container with this host name. It shares our IPC or /dev/shm where that is false. */
export const named =
  (name, { ipc = true, shm = true, size = '64M' } = {}) =>
  (command) => [
    ...['unshare', '--mount', '--uts', ...(ipc ? ['--ipc'] : []), 'sh', '-ec'],
    `hostname ${name}; ${shm ? `mount -t tmpfs -o size=${size} none /dev/shm;` : ''} exec "$@"`,
    '-',
    ...command,
  ];
