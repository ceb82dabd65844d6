// Arguments and options that several commands share.
import { usageError } from '../base/errors';
import { LONG_MAX, LONG_MIN } from '../base/numbers';
import { KIND_NAMES, type Kind } from '../base/objects';
import { notice } from '../base/stdio';
import { parseDuration, parseInteger, parseOffset } from '../input/units';
import { parseTarget, type Target } from '../ipc/refs';
import { flag, value } from './declaration';
import type { ArgumentManual } from './manual';

export const SYSV = { only: { family: 'sysv' } } as const;
export const POSIX = { only: { family: 'posix' } } as const;

export function objectArgument(kind: Kind): ArgumentManual {
  const help = 'an id, 0xKEY, key:N, ftok:PATH:PROJ, or a POSIX /NAME';
  return { name: `<${KIND_NAMES[kind].toUpperCase()}>`, help, complete: kind };
}

export function refsArgument(name = '<REF...>'): ArgumentManual {
  return {
    name,
    help: 'an object with its kind in front: msg:32769, shm:0x1234, sem:/lock',
    complete: 'ref',
  };
}

export const WAIT_OPTIONS = {
  nowait: flag('--nowait', 'exit 3 instead of waiting'),
  timeout: value(
    '--timeout <DURATION>',
    'exit 3 once a single wait has lasted this long',
    parseDuration,
  ),
};
export const WAIT_CHOICE = ['nowait', 'timeout'] as ('nowait' | 'timeout')[];

export const jsonFlag = (what: string) => flag('--json', `print JSON: ${what}`);

export const OFFSET = value('--offset <SIZE>', 'start at this byte; 0x starts hex', parseOffset);

export const TYPE_FILTER = value(
  '--type <N>',
  '0: any message (the default); N: of that type; -N: of the lowest type up to N',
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

/** An incomplete answer must not pass for a complete one. */
export function reportGap(source: { gap(): string | undefined }): void {
  const gap = source.gap();
  if (gap) notice(gap);
}
