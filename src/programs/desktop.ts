// Sound, graphics and browsers. Most processes of a desktop session load some of this code.
import type { KnownProgram } from './known-program';

export const DESKTOP: KnownProgram[] = [
  {
    name: 'jack',
    source: 'observed',
    signatures: [
      { keys: [0x00282929, 0x00282929] },
      { name: /^\/jack(-shm-registry|-\d+-\d+|_sem\..+|_db-\d+\/)$/ },
    ],
    processes: /^jackd(bus)?$/,
    code: /^libjack(server)?[.-]/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'pulseaudio',
    source: 'observed',
    signatures: [{ kind: 'shm', name: /^\/pulse-shm-\d+$/ }],
    code: /^libpulsecommon-/,
    touchesOnlyItsOwn: true,
  },
  // The dmix plug-in has a set that nobody holds, under whatever key the user configures.
  { name: 'alsa', source: 'observed', code: /^libasound[.-]/, importsEveryCall: true },
  {
    name: 'xorg',
    source: 'observed',
    // MIT-SHM: a server and its client keep an image attached for as long as they use it.
    processes: /^X(org|vfb|wayland|ephyr|vnc|tigervnc)$/,
    code: /^(X(org|vfb|wayland|ephyr|vnc|tigervnc)$|lib(X11|cairo|Qt\dXcbQpa)\.so|libg[dt]k-)/,
    touchesOnlyItsOwn: true,
  },
  // Software rendering, through MIT-SHM.
  { name: 'mesa', source: 'observed', code: /^libgallium|_dri\.so$/, touchesOnlyItsOwn: true },
  {
    name: 'firefox',
    source: 'observed',
    // Where there is no memfd, it passes descriptors, and unlinks each file just after making it.
    signatures: [{ kind: 'shm', name: /^\/org\.mozilla\.ipc\.\d+\.\d+$/ }],
    code: /^lib(xul|mozsandbox)\.so$/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'chromium',
    source: 'observed',
    // It does the same.
    signatures: [
      { kind: 'shm', name: /^\/\.(org\.chromium\.Chromium|com\.google\.Chrome)\.\w{6}$/ },
    ],
    code: /^(chrom(e|ium)|libvk_swiftshader\.so)$/,
    touchesOnlyItsOwn: true,
  },
];
