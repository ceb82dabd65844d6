import { expect } from 'vitest';
import { CHANNEL_CONSTANTS, CHANNEL_STRUCTS } from '../../src/libc/channels';
import { FILE_ACTIONS_SIZE } from '../../src/libc/process';
import { needing } from '../support/needs';
import { run } from '../support/run';

const FACTS = [
  ...Object.entries(CHANNEL_CONSTANTS),
  ['sizeof(posix_spawn_file_actions_t)', FILE_ACTIONS_SIZE],
  ...Object.entries(CHANNEL_STRUCTS).flatMap(([type, fields]) =>
    Object.entries(fields).map(([field, value]) => [
      field === 'size' ? `sizeof(${type})` : `offsetof(${type}, ${field})`,
      value,
    ]),
  ),
];
const SOURCE = [
  '#define _GNU_SOURCE',
  ...['fcntl', 'spawn', 'stddef', 'sys/socket'].map((header) => `#include <${header}.h>`),
  ...FACTS.map(([what, value]) => `_Static_assert(${what} == ${value}, "${what}");`),
].join('\n');

for (const compiler of ['gcc', 'aarch64-linux-gnu-gcc', 'musl-gcc']) {
  needing(compiler)(`the layouts for passing descriptors agree with ${compiler}`, () => {
    const result = run([compiler, '-fsyntax-only', '-x', 'c', '-'], { input: SOURCE });
    expect(result).toMatchObject({ status: 0, stderr: '' });
  });
}
