// Interpreters, and libraries that offer the calls to any program that loads them.
import type { KnownProgram } from './known-program';

/** Some builds have these modules inside the interpreter. */
const PYTHON_CODE = /^(_posixshmem|_multiprocessing|(lib)?python|(lib)?pypy)/;

export const RUNTIMES: KnownProgram[] = [
  {
    name: 'python',
    source: 'observed',
    signatures: [
      { kind: 'shm', name: /^\/psm_[\da-f]{8}$/ },
      { kind: 'sem', name: /^\/mp-\w{8}$/ },
    ],
    code: PYTHON_CODE,
    // The standard library opens a segment by any name, but only its own semaphores.
    touchesOnlyItsOwn: true,
    alsoTouches: ['posix shm'],
    startUpMilliseconds: 10,
    tidier: { command: /multiprocessing\.resource_tracker/, milliseconds: 3000 },
  },
  {
    name: 'joblib',
    source: 'observed',
    signatures: [
      { kind: 'sem', name: /^\/loky-\d+-\w{8}$/ },
      { kind: 'shm', name: /^\/joblib_memmapping_folder_\d+_\w+\/$/ },
    ],
    code: PYTHON_CODE,
    tidier: { command: /loky\.backend\.resource_tracker/, milliseconds: 3000 },
  },
  { name: 'perl', source: 'observed', code: /^(lib)?perl[\d.]*(\.so.*)?$/, importsEveryCall: true },
  // Its keys come from ftok with the letter Q, as one in 256 random keys seems to.
  { name: 'qt', source: 'observed', code: /^libQt\dCore\./, importsEveryCall: true },
  { name: 'nspr', source: 'observed', code: /^libnspr4\./, importsEveryCall: true },
  // An environment with DB_SYSTEM_MEM keeps its segments from one opening to the next.
  { name: 'berkeleydb', source: 'observed', code: /^libdb-\d/, importsEveryCall: true },
  // For large pages, and for windows on X11. Both stay attached.
  { name: 'java', source: 'observed', code: /^lib(jvm|awt_xawt)\.so$/, touchesOnlyItsOwn: true },
  {
    name: 'llvm',
    source: 'observed',
    // The executor maps each file, and the linker unlinks it on opening it.
    signatures: [{ kind: 'shm', name: /^\/jitlink_\d+_\d+$/ }],
    code: /^libLLVM/,
    touchesOnlyItsOwn: true,
  },
];
