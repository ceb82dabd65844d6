// Only the system calls that `clean` makes for each file, with no decision and no report.
import { closeSync, fstatSync, lstatSync, openSync, readdirSync, unlinkSync } from 'node:fs';
import { bareCall } from './bare-ffi.mjs';

const [F_SETLEASE, F_WRLCK] = [1024, 1];
const args = [0, F_SETLEASE, F_WRLCK];
const takeLease = bareCall('fcntl', args, 'I32');

const paths = readdirSync('/dev/shm').map((name) => `/dev/shm/${name}`);
for (const path of paths.filter((each) => lstatSync(each).isFile())) {
  const fd = (args[0] = openSync(path, 'r'));
  if (fstatSync(fd).isFile() && takeLease() === 0) unlinkSync(path);
  closeSync(fd);
}
