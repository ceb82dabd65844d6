// The keep lists that apply to the objects in view: the host's, and those inside containers.
import { Failure } from '../base/errors';
import { isFile } from '../base/objects';
import { readContainerFile, withContainerFile } from '../host/container-files';
import { viewedPid, viewedProcessFolder } from '../host/ipc-folders';
import { HOST_KEEP_LIST, parseKeepList, readHostKeepList } from '../input/keep-list';
import { withoutOurPaths, type Pattern } from '../input/patterns';
import { splitLines } from '../input/text-file';
import { formatKey, parseKey } from '../ipc/refs';
import { visitedPlace } from '../processes/containers/shared-reading';
import { descriptorPath } from '../procfs/process';

// One container's list must not hold up the others.
const LARGEST = 256 * 1024;
const MOST_LINES = 2000;
const FTOK = /ftok:(\/.*):([^:'"\s]+|:)/i;

/** Puts what a path means inside the container in its place. */
function withoutPaths(line: string, folder: string): string {
  if (line.startsWith('#')) return line;
  const keyOf = (_: string, path: string, project: string) => {
    const read = (fd: number) => parseKey(`ftok:${descriptorPath(fd)}:${project}`);
    const key = withContainerFile(folder, path, read);
    if (typeof key !== 'number') throw new Failure(`the file of '${line}' cannot be found`);
    return formatKey(key);
  };
  const [pattern = ''] = line.split(/\s#/);
  const resolved = FTOK.test(pattern) ? pattern.replace(FTOK, keyOf) : line;
  return resolved.replace(/(?<![\w/])(\/var)?\/run\/shm(?![^/\s])/, '/dev/shm');
}

/** A list that cannot be used could have named anything, so then everything is kept. */
function readListOf(folder: string): Pattern[] {
  const name = `${HOST_KEEP_LIST} of process ${/\d+/.exec(folder)?.[0] ?? ''}`;
  try {
    const file = readContainerFile(folder, HOST_KEEP_LIST, LARGEST);
    if (file instanceof Failure) throw new Failure(`cannot read ${name}: ${file.message}`);
    const lines = file ? Array.from(splitLines(file, name)) : [];
    if (lines.length > MOST_LINES) throw new Failure(`${name} has more than ${MOST_LINES} lines`);
    const own = lines.map((line) => ({ ...line, text: withoutPaths(line.text, folder) }));
    return withoutOurPaths(() => parseKeepList(own, name));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const why = error.message.includes(name) ? error.message : `${name}: ${error.message}`;
    return [
      { text: '*', test: () => true, note: `${why}; so all of that container's objects are kept` },
    ];
  }
}

/** Every container of a pod has a say, and so has one that shares only a part with this place. */
export function keepListsInForce(): Pattern[] {
  const viewed =
    viewedPid() === undefined ? [] : [{ folder: viewedProcessFolder(), ipc: true, shm: true }];
  const theirs = (visitedPlace()?.users() ?? viewed).flatMap(({ folder, ipc, shm }) =>
    readListOf(folder).map((pattern): Pattern => ({
      text: pattern.text,
      test: (object) => (isFile(object) ? shm : ipc) && withoutOurPaths(() => pattern.test(object)),
      get note() {
        return pattern.note;
      },
    })),
  );
  return [...readHostKeepList(), ...theirs];
}
