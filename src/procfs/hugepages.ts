// The pools of huge pages, one for each page size.
import { readdirSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { readTextIfAny } from '../base/files';
import { meminfoField, readMeminfo } from './meminfo';

const FOLDER = '/sys/kernel/mm/hugepages';

/** In pages. A page that a mapping has reserved counts as used. */
export interface HugePagePool {
  pageSize: number;
  total: number;
  used: number;
}

function pool(kilobytes: number, total: number, free: number, reserved: number): HugePagePool {
  return { pageSize: kilobytes * 1024, total, used: total - free + reserved };
}

/** The pool of the default size, from /proc/meminfo. */
export function parseDefaultPool(meminfo: string): HugePagePool | undefined {
  const field = (name: string) => meminfoField(meminfo, name) ?? 0;
  const size = field('Hugepagesize');
  return size
    ? pool(size, field('HugePages_Total'), field('HugePages_Free'), field('HugePages_Rsvd'))
    : undefined;
}

/** That of the default size comes first. */
export function readHugePagePools(): HugePagePool[] {
  const usual = parseDefaultPool(readMeminfo());
  const others = (tolerate(() => readdirSync(FOLDER)) ?? []).map((name) => {
    const count = (file: string) =>
      Number(readTextIfAny(`${FOLDER}/${name}/${file}_hugepages`) ?? 0);
    return pool(Number(/\d+/.exec(name)?.[0]), count('nr'), count('free'), count('resv'));
  });
  return [
    ...(usual ? [usual] : []),
    ...others.filter(({ pageSize }) => pageSize !== usual?.pageSize),
  ];
}
