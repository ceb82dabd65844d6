// Arguments and options that several commands share.
import { usageError } from '../base/errors';
import { INT_MAX, LONG_MAX, LONG_MIN } from '../base/numbers';
import { KIND_NAMES, type Kind } from '../base/objects';
import { notice } from '../base/stdio';
import { plural } from '../base/text';
import { integerFrom, parseDuration, parseInteger, parseOffset } from '../input/units';
import { parseTarget, type Target } from '../ipc/refs';
import { flag, value } from './declaration';
import type { ArgumentManual } from './manual';

export const SYSV = { only: { family: 'sysv' } } as const;
export const POSIX = { only: { family: 'posix' } } as const;

export function objectArgument(kind: Kind): ArgumentManual {
  const help = 'an id, 0xKEY, key:N, ftok:PATH:PROJ, or a POSIX /NAME';
  return { name: `<${KIND_NAMES[kind].toUpperCase()}>`, help, complete: kind };
}

export const REFS_ARGUMENT: ArgumentManual = {
  name: '<REF...>',
  help: 'a ref such as msg:32769, shm:0x1234 or sem:/lock, a path such as /dev/shm/cache, or a kind and then ids, as in shm 5 6',
  complete: 'ref',
};

/** For a command that only looks. */
export function anyNameArgument(name: string): ArgumentManual {
  const help =
    'a ref such as shm:32769, or a path such as /dev/shm/cache; an id, key or name without a kind shows every match, and /SYSV00001234 from a memory map works too';
  return { name, help, complete: 'ref' };
}

/** `1M` is a minute here but a month to systemd, so it gets a notice. */
export function durationOption(text: string): number {
  const duration = parseDuration(text);
  const count = /([\d.]+) *M(?![a-zA-Z])/.exec(text)?.[1];
  if (count)
    notice(
      `${count}M was read as ${plural(Number(count), 'minute')}, not as months; write ${count}min for that, or 30d for a month`,
    );
  return duration;
}

export const WAIT_OPTIONS = {
  nowait: flag('--nowait', 'exit 3 instead of waiting'),
  timeout: value('--timeout <DURATION>', 'exit 3 if any one wait lasts this long', durationOption),
};
export const WAIT_CHOICE = ['nowait', 'timeout'] as ('nowait' | 'timeout')[];

export const jsonFlag = (what: string) => flag('--json', `print JSON: ${what}`);

export const TABLE_OPTIONS = {
  bytes: flag('--bytes', 'show sizes in bytes, not as 1.5M'),
  noHeadings: flag('--no-headings', 'leave out the line of headings'),
};

export const pidOption = (help: string) =>
  value('--pid <PID>', help, integerFrom(1, INT_MAX), { complete: 'pid' });

export const OFFSET = value('--offset <SIZE>', 'start at this byte; 0x starts hex', parseOffset);

export const TYPE_FILTER = value(
  '--type <N>',
  'only messages of type N; 0 means any type (the default), and -N the lowest type up to N',
  (text) => parseInteger(text, LONG_MIN, LONG_MAX),
  SYSV,
);

/** For a command that cannot work on POSIX objects. */
export function parseSysvTarget(
  text: string,
  kind: Kind,
  why: string,
): Exclude<Target, { family: 'posix' }> {
  const target = parseTarget(text, kind);
  if (target.family === 'posix') throw usageError(`this command is for System V only: ${why}`);
  return target;
}

export const MESSAGE_FORMATS = {
  null: flag('--null', 'end each message with NUL instead of a newline'),
  hex: flag('--hex', 'print each message as a line of hex'),
  json: jsonFlag('a line for each message, with type or priority, bytes, and text or base64'),
};
