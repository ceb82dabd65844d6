import { Exit } from '../../base/errors';
import { formatSize } from '../../base/format';
import { defineCommand, exits, flag } from '../../cli/declaration';
import { objectArgument, OFFSET } from '../../cli/shared-options';
import { checkHex, openPayload } from '../../input/payload';
import { cannot, resolve } from '../../ipc/lookup';
import { parseTarget } from '../../ipc/refs';
import { withSegment } from '../../ipc/shm/segment';
import { withProgress } from '../../output/progress';

function* counted(pieces: Iterable<Buffer>, advance: (amount: number) => void) {
  for (const piece of pieces) {
    yield piece;
    advance(piece.length);
  }
}

export default defineCommand({
  name: 'shm write',
  summary: 'Write bytes into a segment',
  description: [
    'Input that does not fit is refused, and the segment is unchanged. To check that, input from a pipe is first read into memory; a file is streamed. Bytes outside the written range stay as they are, and no NUL is added.',
  ],
  args: [
    objectArgument('shm'),
    { name: '[TEXT]', help: 'what to write, even if it is -; without it, all of stdin' },
  ],
  options: {
    offset: OFFSET,
    hex: flag(
      '--hex',
      'the input is hex, or a dump from shm cat --hex, hexdump -C, xxd or od -tx1, of up to 256 MiB',
    ),
  },
  examples: [
    ['ipckit shm write 0x1234 --offset 8 --hex 01000000', 'Set a little-endian int to 1'],
    ['ipckit shm write /cache < cache.bin', 'Load a file'],
  ],
  readsStdin: ({ args }) => args.length < 2,
  exits: exits('notFound', 'denied'),
  check({ args: [name = '', text], options }) {
    if (options.hex) checkHex(text);
    return parseTarget(name, 'shm');
  },
  run({ args: [, text], options: { offset = 0, hex } }, target) {
    const address = resolve(target);
    withSegment(address, true, offset, (segment, room) => {
      const input = openPayload(text, hex, room);
      if (!input) {
        throw cannot(
          'write to',
          address,
          `the input does not fit in the ${room} bytes from offset ${offset}; nothing was written`,
        );
      }
      withProgress('wrote', input.length, formatSize, (advance) => {
        segment.write(offset, input.length, counted(input.pieces, advance));
      });
    });
    return Exit.ok;
  },
});
