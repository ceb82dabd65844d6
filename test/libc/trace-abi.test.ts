import { expect } from 'vitest';
import { BPF, CALL_FLAGS, FAN, TRACE_STRUCTS, TRACE_SYSCALLS } from '../../src/libc/trace-abi';
import { needing } from '../support/needs';
import { run } from '../support/run';

const HEADERS = ['fcntl', 'stddef', 'stdio', 'sys/fanotify', 'sys/syscall', 'linux/bpf'];

function assertions(syscalls) {
  const facts = [
    ...Object.entries(TRACE_STRUCTS).flatMap(([type, fields]) =>
      Object.entries(fields).map(([field, at]) =>
        field === 'size' ? `sizeof(${type}) == ${at}` : `offsetof(${type}, ${field}) == ${at}`,
      ),
    ),
    ...Object.entries({ ...BPF, ...FAN, ...CALL_FLAGS }).map(([name, is]) => `${name} == ${is}`),
    ...Object.entries(syscalls).map(([name, number]) => `SYS_${name} == ${number}`),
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
      run([compiler, '-fsyntax-only', '-xc', '-'], { input: assertions(TRACE_SYSCALLS[arch]) });
    expect(compile(own)).toMatchObject({ status: 0, stderr: '' });
    expect(compile(other).stderr).toContain('SYS_semget');
  });
}
