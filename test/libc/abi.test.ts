import { expect } from 'vitest';
import { ARCHITECTURES, C, Errno } from '../../src/libc/abi';
import { needing } from '../support/needs';
import { run } from '../support/run';

const HEADERS = `errno fcntl grp locale mqueue poll pwd sched semaphore signal spawn stddef time
  unistd sys/ipc sys/mman sys/mount sys/msg sys/resource sys/sem sys/shm sys/socket
  sys/syscall sys/uio sys/un sys/wait`;

// musl leaves these to the kernel's headers, where the glibc targets check them.
const KERNEL_ONLY = /^(FS[A-Z]+_|_LINUX_|MSG_COPY|MADV_POPULATE)/;

function assertions({ structs, syscalls }, musl) {
  const facts = Object.entries(structs).flatMap(([type, { size, ...fields }]) => [
    `sizeof(${type}) == ${size}`,
    ...Object.entries(fields).map(([field, at]) => `offsetof(${type}, ${field}) == ${at}`),
  ]);
  for (const [name, value] of Object.entries({ ...C, ...Errno })) {
    if (!(musl && KERNEL_ONLY.test(name))) facts.push(`${name} == ${value}`);
  }
  for (const [name, number] of Object.entries(syscalls)) facts.push(`SYS_${name} == ${number}`);
  facts.push(
    'sizeof(long) == 8',
    'sizeof(time_t) == 8',
    '__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__',
  );
  const headers = [...HEADERS.split(/\s+/), ...(musl ? [] : ['linux/capability', 'linux/mount'])];
  return [
    '#define _GNU_SOURCE',
    ...headers.map((header) => `#include <${header}.h>`),
    ...facts.map((fact) => `_Static_assert(${fact}, "${fact}");`),
  ].join('\n');
}

const compile = (compiler, input) => run([compiler, '-fsyntax-only', '-xc', '-'], { input });

for (const [compiler, arch, musl] of [
  ['x86_64-linux-gnu-gcc', 'x64', false],
  ['aarch64-linux-gnu-gcc', 'arm64', false],
  ['musl-gcc', process.arch, true],
]) {
  needing(compiler)(`layouts and constants match the headers of ${compiler}`, () => {
    expect(compile(compiler, assertions(ARCHITECTURES[arch], musl))).toMatchObject({
      status: 0,
      stderr: '',
    });
    const otherArch = ARCHITECTURES[arch === 'x64' ? 'arm64' : 'x64'];
    expect(compile(compiler, assertions(otherArch, musl)).stderr).toContain('struct semid_ds');
  });
}
