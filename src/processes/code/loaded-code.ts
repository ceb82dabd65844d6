// Which IPC calls the programs and libraries that a process has loaded can make.
import { constants, fstatSync, openSync, readSync } from 'node:fs';
import { getOrSet } from '../../base/collections';
import { tolerate } from '../../base/errors';
import { withDescriptor } from '../../base/files';
import type { ObjectType } from '../../base/objects';
import { baseName } from '../../base/text';
import { isRemote, MountTable } from '../../host/mount-table';
import { C } from '../../libc/abi';
import {
  executableLines,
  mappedFilePath,
  parseMaps,
  withoutDeleted,
  type Mapping,
} from '../../procfs/maps';
import { descriptorPath, readLink } from '../../procfs/process';
import type { CodeFile } from '../../verdict/facts';
import type { FileObserver } from '../holdings';
import type { Process } from '../process-table';
import { findSymbols, type Symbols } from './elf';

const CALLS: Record<ObjectType, string[]> = {
  'sysv msg': ['msgrcv', 'msgsnd', 'msgget', 'msgctl'],
  'sysv sem': ['semop', 'semtimedop', '__semtimedop64', 'semget', 'semctl'],
  'sysv shm': ['shmat', 'shmget', 'shmctl'],
  'posix msg': ['mq_open', '__mq_open_2'],
  'posix sem': ['sem_open'],
  'posix shm': ['shm_open'],
};
const OPENSSL = 'RAND_poll';
const WANTED = [...Object.values(CALLS).flat(), OPENSSL];
/** Where just-in-time compilers keep the code that they make. */
const NOT_A_FILE = /^\/(memfd:|SYSV|dev\/zero|anon_hugepage)|^[^/]/;

function callsOf({ imported, exported }: Symbols): NonNullable<CodeFile['calls']> {
  const calls = Object.entries(CALLS).flatMap(([type, names]) => {
    // OpenSSL attaches a segment of its own, and is built into Node and much else. It has no
    // use for shmctl, which nearly all other code that works with segments has.
    if (type === 'sysv shm' && exported.has(OPENSSL) && !imported.has('shmctl')) return [];
    const call = names.find((name) => imported.has(name));
    return call ? [[type, call] as const] : [];
  });
  return Object.fromEntries(calls);
}

/** Opening a device or a pipe can act on it, so the path is first opened only to look at it. */
function readSymbols(path: string | Buffer, flags = 0): Symbols | undefined {
  const read = (fd: number) =>
    findSymbols((into, offset) => readSync(fd, into, 0, into.length, offset), WANTED);
  const readIfFile = (handle: number) =>
    fstatSync(handle).isFile()
      ? withDescriptor(openSync(descriptorPath(handle), constants.O_NONBLOCK), read)
      : { imported: new Set<string>(), exported: new Set<string>() };
  return tolerate(() => withDescriptor(openSync(path, C.O_PATH | flags), readIfFile));
}

/** Reads each file once, and never one whose file system could hang. */
export class CodeReader {
  private readonly files = new Map<string, CodeFile>();
  private readonly ourMounts = new MountTable();

  private symbolsOf(process: Process, mapping: Mapping): Symbols | undefined {
    const { folder, mounts } = process;
    const mount = mounts.withDevice(mapping.device) ?? this.ourMounts.withDevice(mapping.device);
    if (mount && isRemote(mount)) return undefined;
    const isProgram = () => tolerate(() => readLink(folder, 'exe')) === mapping.path;
    const exact =
      mount &&
      (readSymbols(mappedFilePath(folder, mapping)) ??
        (isProgram() ? readSymbols(`${folder}/exe`) : undefined));
    if (exact) return exact;
    // Without privileges there is only the path. After an upgrade it leads to the new version.
    const path = withoutDeleted(mapping.path);
    const file = mounts.findLocal(folder, path) ?? this.ourMounts.findLocal('/proc/self', path);
    const isSame = file?.stats.ino === mapping.inode || path !== mapping.path;
    return file && isSame ? readSymbols(file.path, constants.O_NOFOLLOW) : undefined;
  }

  /** The files among `mappings` that import an IPC call, or that could not be read. */
  read(process: Process, mappings: Mapping[]): CodeFile[] | 'ended' {
    const found = new Set<CodeFile>();
    for (const mapping of mappings) {
      if (NOT_A_FILE.test(mapping.path)) continue;
      const key = `${mapping.device}:${mapping.inode}:${mapping.path}`;
      let file = this.files.get(key);
      if (!file) {
        const symbols = this.symbolsOf(process, mapping);
        // A process that has just ended says nothing about the file, and needs nothing.
        if (!symbols && !tolerate(() => readLink(process.folder, 'root'))) return 'ended';
        const name = baseName(withoutDeleted(mapping.path));
        this.files.set(key, (file = { name, calls: symbols && callsOf(symbols) }));
      }
      if (!file.calls || Object.keys(file.calls).length > 0) found.add(file);
    }
    return Array.from(found);
  }
}

interface Loaded {
  lines: string;
  files?: CodeFile[];
}

/** The code of each process in one survey. */
export class LoadedCode {
  private readonly byProcess = new Map<Process, Loaded>();
  /** Forks have the same code at the same addresses, and so share one entry. */
  private readonly shared = new Map<string, Loaded>();

  constructor(private readonly reader: CodeReader) {}

  readonly observe: FileObserver = (process, maps) => {
    const lines = executableLines(maps);
    this.byProcess.set(
      process,
      getOrSet(this.shared, lines, () => ({ lines })),
    );
  };

  /** Whether it could make calls that no import shows: it is static, or has loaded an FFI. */
  mayCallUnseen(process: Process): boolean {
    const lines = this.byProcess.get(process)?.lines ?? '';
    return /\/(_ctypes|_cffi|libffi)/.test(lines) || !/\/(libc[.-]|ld-musl)/.test(lines);
  }

  /** Nothing if its maps were not read. */
  of(process: Process): CodeFile[] | undefined {
    const entry = this.byProcess.get(process);
    if (!entry || entry.files) return entry?.files;
    const files = this.reader.read(process, parseMaps(entry.lines, 'files'));
    return files === 'ended' ? [] : (entry.files = files);
  }
}
