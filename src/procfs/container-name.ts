import { fromLatin1 } from '../base/text';
import { readCgroupList } from './cgroups';

const RUNTIMES = {
  libpod: 'podman',
  crio: 'cri-o',
  containerd: 'containerd',
  docker: 'docker',
  kubepods: 'kubernetes',
};
const SHORT_ID = 12;

/** The container that /proc/PID/cgroup points to, such as `docker:0123456789ab`. */
export function parseContainer(text: string): string | undefined {
  for (const line of text.split('\n')) {
    // The last id, as containers can be nested.
    const id = line.match(/(?<![\da-f])[\da-f]{64}(?![\da-f])/g)?.at(-1);
    const runtime = Object.entries(RUNTIMES).find(([word]) => line.includes(word))?.[1];
    if (id) return `${runtime ?? 'container'}:${id.slice(0, SHORT_ID)}`;
    const lxc = /\/lxc(?:\.payload)?[./]([^/]+)/.exec(line)?.[1];
    if (lxc) return `lxc:${lxc}`;
    const machine = /\/(?:machine-(?!qemu)([^/]+)\.scope|systemd-nspawn@([^/]+)\.service)/.exec(
      line,
    );
    if (machine) return `machine:${(machine[1] ?? machine[2] ?? '').replaceAll('\\x2d', '-')}`;
  }
  return undefined;
}

export function readContainer(folder: string): string | undefined {
  return parseContainer(fromLatin1(readCgroupList(folder)));
}
