// systemd-logind's RemoveIPC deletes all of a user's objects when they log out. It has taken down
// many a database that ran under an ordinary uid.
import { existsSync, readdirSync } from 'node:fs';
import { unique } from '../base/collections';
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
const LINGERING_USERS = '/var/lib/systemd/linger';
const USUAL_LAST_SYSTEM_UID = 999;

function configuration(): string[] {
  const dropIns = new Map<string, string>();
  for (const folder of FOLDERS.toReversed().map((each) => `${each}/logind.conf.d`)) {
    for (const name of tolerate(() => readdirSync(folder)) ?? [])
      if (/^[^.].*\.conf$/.test(name)) dropIns.set(name, `${folder}/${name}`);
  }
  const main = FOLDERS.map((folder) => `${folder}/logind.conf`).find(existsSync);
  const sorted = Array.from(dropIns).sort(([a], [b]) => compare(a, b));
  return [main, ...sorted.map(([, path]) => path)].map(
    (path) => (path && readTextIfAny(path)) ?? '',
  );
}

/**
 * As logind reads its files: only in [Login], with comments only on lines of their own, and with a
 * value that is no boolean ignored. The last setting wins. Nothing if there is none.
 */
export function parseRemoveIpc(files: string[]): boolean | undefined {
  let setting: boolean | undefined;
  for (const file of files) {
    const lines = file.replace(/^\xef\xbb\xbf/, '').split(/\r\n?|\n/);
    const joined = lines
      .filter((line) => !/^\s*[#;]/.test(line))
      .join('\n')
      .replaceAll('\\\n', ' ');
    let section = '';
    for (const line of joined.split('\n').map((each) => each.trim())) {
      if (line.startsWith('[')) section = line;
      const value = section === '[Login]' ? /^RemoveIPC\s*=\s*(.*)/.exec(line)?.[1] : undefined;
      if (/^(1|y(es)?|t(rue)?|on)$/i.test(value ?? '')) setting = true;
      if (/^(0|no?|f(alse)?|off)$/i.test(value ?? '')) setting = false;
    }
  }
  return setting;
}

/** The owners of `objects` who would lose them at logout. */
export function usersAtRisk(objects: IpcObject[]): number[] {
  // It is on unless it is turned off.
  if (!(parseRemoveIpc(configuration()) ?? existsSync(SIGN_OF_SYSTEMD))) return [];
  const logins = readTextIfAny('/etc/login.defs') ?? '';
  const lastSystemUid = Number(/^SYS_UID_MAX\s+(\d+)/m.exec(logins)?.[1] ?? USUAL_LAST_SYSTEM_UID);
  return unique(objects.map(({ uid }) => uid)).filter(
    (uid) => uid > lastSystemUid && !existsSync(`${LINGERING_USERS}/${userName(uid)}`),
  );
}

export function describeRisk(uids: number[]): string {
  return (
    `systemd-logind's RemoveIPC is on, so it removes the objects of ${firstFew(uids.map(userName), 5)} ` +
    "when they log out; set RemoveIPC=no in logind.conf, or run 'loginctl enable-linger USER'"
  );
}
