// Reading an attached System V segment without making its unwritten pages resident.
import { pageSize } from '../../host/kernel-limits';
import type { Attachment } from '../../libc/attachment';
import { segmentTotals } from '../../libc/sysv-info';
import { mappingPageSize } from '../../procfs/maps';
import { listSysv } from '../sysv';

/** A multiple of every page size. It fills the pipe once, which drains as we map the next. */
const WINDOW = 1024 * 1024;

/** Cuts a range at the window boundaries. `skip` is where the range starts within its window. */
function* windows(offset: number, length: number) {
  for (let at = offset; at < offset + length; at += WINDOW - (at % WINDOW)) {
    const start = at - (at % WINDOW);
    yield { start, skip: at - start, size: Math.min(WINDOW, offset + length - start) };
  }
}

/** Reading a page that was never written would allocate it, so such holes are found first. */
function holeFinder(id: number, attachment: Attachment) {
  const row = () => listSysv('shm').find((segment) => segment.id === id);
  const { resident, bytes = 0 } = row() ?? {};
  // For huge pages, mincore reports only what this process has touched.
  if (
    resident === undefined ||
    resident >= bytes ||
    mappingPageSize(attachment.address) !== pageSize()
  )
    return undefined;
  // A page in swap looks like a hole too. /proc/meminfo cannot rule that out, as lxcfs hides swap.
  const isAllInMemory = () => segmentTotals().swappedPages === 0n || row()?.swapped === 0;
  return (start: number, size: number): Buffer | undefined => {
    if (!isAllInMemory()) return undefined;
    const pages = attachment.residency(start, size);
    return isAllInMemory() ? pages : undefined;
  };
}

/** Stretches of pages that are all present or all holes, as byte offsets. */
function* stretches(pages: Buffer | undefined, size: number, page: number) {
  const isPresent = (at: number) => !pages || ((pages[at / page] ?? 1) & 1) === 1;
  for (let from = 0, to = 0; from < size; from = to) {
    while (to < size && isPresent(to) === isPresent(from)) to += page;
    yield { from, to: Math.min(to, size), present: isPresent(from) };
  }
}

export function readAttached(
  id: number,
  memory: Attachment,
  offset: number,
  length: number,
  emit: (piece: Buffer) => void,
): void {
  const findHoles = holeFinder(id, memory);
  const zeros = Buffer.alloc(WINDOW);
  const page = pageSize();
  for (const { start, skip, size } of windows(offset, length)) {
    for (const { from, to, present } of stretches(findHoles?.(start, size), size, page)) {
      const first = Math.max(from, skip);
      if (to <= first) continue;
      if (present) memory.read(start + first, to - first, emit);
      else emit(zeros.subarray(0, to - first));
    }
  }
}
