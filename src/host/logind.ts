// systemd-logind's RemoveIPC deletes all of a user's objects when they log out. It has taken down
// many a database that ran under an ordinary uid.
import { existsSync, readdirSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { readTextIfAny } from '../base/files';
import { compare } from '../base/numbers';
import type { IpcObject } from '../base/objects';
import { firstFew } from '../base/text';
import { userName } from './accounts';

/** An earlier folder's file hides a later one's of the same name. */
const FOLDERS = ['/etc/systemd', '/run/systemd', '/usr/local/lib/systemd', '/usr/lib/systemd'];
/** As sd_booted(3) tests. Packages leave other folders in /run/systemd where it never ran. */
const SIGN_OF_SYSTEMD = '/run/systemd/system';
const USUAL_LAST_SYSTEM_UID = 999;

function configuration(): string[] {
  const dropIns = new Map<string, string>();
  for (const folder of FOLDERS.toReversed().map((each) => `${each}/logind.conf.d`)) {
    for (const name of tolerate(() => readdirSync(folder)) ?? [])
      if (name.endsWith('.conf')) dropIns.set(name, `${folder}/${name}`);
  }
  const main = FOLDERS.map((folder) => `${folder}/logind.conf`).find(existsSync);
  const sorted = Array.from(dropIns).sort(([a], [b]) => compare(a, b));
  return [main, ...sorted.map(([, path]) => path)].map(
    (path) => (path && readTextIfAny(path)) ?? '',
  );
}

/** The last setting wins. Nothing if there is none. */
function parseRemoveIpc(files: string[]): boolean | undefined {
  const setting = Array.from(files.join('\n').matchAll(/^[ \t]*RemoveIPC[ \t]*=[ \t]*(\w+)/gm)).at(
    -1,
  )?.[1];
  return setting === undefined ? undefined : !/^(no?|f(alse)?|off|0)$/i.test(setting);
}

export function removeIpcWarning(objects: IpcObject[]): string | undefined {
  // It is on unless it is turned off.
  if (!(parseRemoveIpc(configuration()) ?? existsSync(SIGN_OF_SYSTEMD))) return undefined;
  const lastSystemUid = Number(
    /^SYS_UID_MAX\s+(\d+)/m.exec(readTextIfAny('/etc/login.defs') ?? '')?.[1] ??
      USUAL_LAST_SYSTEM_UID,
  );
  const exposed = new Set(objects.filter(({ uid }) => uid > lastSystemUid).map(({ uid }) => uid));
  if (exposed.size === 0) return undefined;
  return (
    `warning: systemd-logind's RemoveIPC is on, so it removes the objects of ${firstFew(Array.from(exposed, userName), 5)} ` +
    "when they log out; set RemoveIPC=no in logind.conf, or run 'loginctl enable-linger USER'"
  );
}
