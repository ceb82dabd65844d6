import { expect } from 'vitest';
import {
  BPF,
  CALL_FLAGS,
  FAN,
  IPC_CALLS,
  syscallNumber,
  TRACE_STRUCTS,
  TRACE_SYSCALLS,
} from '../../src/libc/trace-abi';
import { needing } from '../support/needs';
import { run } from '../support/run';

const HEADERS = [
  'fcntl',
  'stddef',
  'stdio',
  'sys/fanotify',
  'sys/syscall',
  'linux/bpf',
  'sched',
  'sys/shm',
  'linux/magic',
  'linux/io_uring',
];

const numbersIn = (set) =>
  Object.keys(TRACE_SYSCALLS)
    .map((name) => [name, syscallNumber(name, set)])
    .filter(([, number]) => number !== undefined);

function assertions(set) {
  const facts = [
    ...Object.entries(TRACE_STRUCTS).flatMap(([type, fields]) =>
      Object.entries(fields).map(([field, at]) =>
        field === 'size' ? `sizeof(${type}) == ${at}` : `offsetof(${type}, ${field}) == ${at}`,
      ),
    ),
    ...Object.entries({ ...BPF, ...FAN, ...CALL_FLAGS }).map(([name, is]) => `${name} == ${is}`),
    ...numbersIn(set).map(([name, number]) => `SYS_${name} == ${number}`),
  ];
  return [
    '#define _GNU_SOURCE',
    ...HEADERS.map((header) => `#include <${header}.h>`),
    ...facts.map((fact) => `_Static_assert(${fact}, "${fact}");`),
  ].join('\n');
}

for (const [compiler, own, other] of [
  ['x86_64-linux-gnu-gcc', 'x64', 'arm64'],
  ['aarch64-linux-gnu-gcc', 'arm64', 'x64'],
]) {
  needing(compiler)(`what tracing assumes matches the headers of ${compiler}`, () => {
    const compile = (arch) =>
      run([compiler, '-fsyntax-only', '-xc', '-'], { input: assertions(arch) });
    expect(compile(own)).toMatchObject({ status: 0, stderr: '' });
    expect(compile(other).stderr).toContain('SYS_semget');
  });
}

needing('x86_64-linux-gnu-gcc')('the numbers of 32-bit x86 match the headers', () => {
  const facts = [
    ...numbersIn('i386').map(([name, number]) => `__NR_${name} == ${number}`),
    ...Object.entries(IPC_CALLS).map(([name, number]) => `${name.toUpperCase()} == ${number}`),
  ];
  const input = [
    '#include <asm/unistd_32.h>\n#include <linux/ipc.h>',
    ...facts.map((fact) => `_Static_assert(${fact}, "${fact}");`),
  ].join('\n');
  const result = run(['x86_64-linux-gnu-gcc', '-fsyntax-only', '-xc', '-'], { input });
  expect(result).toMatchObject({ status: 0, stderr: '' });
});
