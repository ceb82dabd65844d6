// Ways of using a folder of /dev/shm that leave none of the files in it open or mapped.
import { groupBy } from '../base/collections';
import { tolerate } from '../base/errors';
import { lazy } from '../base/memoised';
import type { PosixObject } from '../base/objects';
import { shmMountDevice } from '../host/ipc-folders';
import { readLink } from '../procfs/process';
import { readSocketPaths } from '../procfs/unix-sockets';
import type { ProcessSurvey } from './process-survey';
import { named } from '../verdict/state';
import type { UnnamedMemory } from './unnamed-memory';

/** Gives a function that says how a folder is used, if it is. */
export function folderUses(
  survey: ProcessSurvey,
  unnamed: UnnamedMemory[],
): (folder: PosixObject) => string | undefined {
  const processes = survey.scans.map(({ process }) => process);
  const sockets = lazy(() => {
    const byNetwork = groupBy(processes, ({ folder }) =>
      tolerate(() => readLink(folder, 'ns/net')),
    );
    const folders = Array.from(byNetwork.values(), ([first]) => first?.folder ?? '');
    return ['/proc/self', ...folders].flatMap(readSocketPaths);
  });
  const binds = lazy(() => {
    const device = shmMountDevice();
    return Array.from(groupBy(processes, survey.mountsOf)).flatMap(([{ mounts }, [process]]) =>
      mounts.flatMap((mount) =>
        mount.device === device && process ? { root: `${mount.root}/`, process } : [],
      ),
    );
  });
  // A temporary file is often removed as soon as it is open, and the next one needs the folder.
  const removedFiles = groupBy(
    unnamed.filter(({ source }) => source === 'unlinked'),
    ({ path }) => /^\/dev\/shm(\/[^/]+\/)/.exec(path)?.[1],
  );
  return ({ name, tree }) => {
    const holder = removedFiles.get(name)?.[0]?.holders[0];
    if (holder) return `${named(holder.process)} still holds a file that was removed from it`;
    if (tree?.hasSocket && sockets().some((path) => path.startsWith(`/dev/shm${name}`)))
      return 'a process has a socket in it';
    const bind = binds().find(({ root }) => root.startsWith(name));
    return bind && `it is mounted elsewhere for ${named(bind.process)}`;
  };
}
