import { Exit } from '../../base/errors';
import { formatSize } from '../../base/format';
import { isTerminal, STDOUT } from '../../base/stdio';
import { fromBytes, printableLines } from '../../base/text';
import { defineCommand, exits, flag, value } from '../../cli/declaration';
import { objectArgument, OFFSET } from '../../cli/shared-options';
import { widenPipeFor } from '../../host/pipes';
import { parseOffset } from '../../input/units';
import { resolve } from '../../ipc/lookup';
import { parseTarget } from '../../ipc/refs';
import { withSegment, type Segment } from '../../ipc/shm/segment';
import { HexDump } from '../../output/hexdump';
import { print } from '../../output/printer';
import { withProgress } from '../../output/progress';

function copyOut(
  segment: Segment,
  offset: number,
  length: number,
  emit: (piece: Buffer) => void,
): void {
  if (isTerminal(STDOUT)) return segment.read(offset, length, emit);
  widenPipeFor(STDOUT, length);
  withProgress('read', length, formatSize, (advance) => {
    segment.read(offset, length, (piece) => {
      emit(piece);
      advance(piece.length);
    });
  });
}

export default defineCommand({
  name: 'shm cat',
  summary: 'Print the bytes of a segment',
  description: [
    'A System V segment is attached read-only, which updates its last PID and times. Parts that were never written are printed as zeros and take no memory. On a terminal, control characters are escaped.',
  ],
  args: [objectArgument('shm')],
  options: {
    offset: OFFSET,
    length: value('--length <SIZE>', 'print at most this many bytes', parseOffset),
    hex: flag('--hex', 'print as hexdump -C does'),
  },
  examples: [
    ['ipckit shm cat 0x1234 --length 64 --hex', 'Look at the header'],
    ['ipckit shm cat /cache | gzip > cache.gz', 'Save all of it'],
  ],
  exits: exits('notFound', 'denied'),
  check: ({ args: [name = ''] }) => parseTarget(name, 'shm'),
  run({ options: { offset = 0, length = Infinity, hex } }, target) {
    const dump = hex ? new HexDump(offset) : undefined;
    const printEscaped = (piece: Buffer) => print(printableLines(fromBytes(piece)));
    const emit = dump ? dump.add.bind(dump) : isTerminal(STDOUT) ? printEscaped : print;
    withSegment(resolve(target), false, offset, (segment, room) => {
      copyOut(segment, offset, Math.min(length, room), emit);
    });
    dump?.end();
    return Exit.ok;
  },
});
