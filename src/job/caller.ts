// The process state that ipckit was started with, as bin/ipckit recorded it before Node changed it.
import { lazy } from '../base/memoised';
import { fromBytes } from '../base/text';
import { readStrings } from '../procfs/process';

export interface Caller {
  environment: string[];
  descriptors: number[];
  blockedSignals: bigint;
  ignoredSignals: bigint;
  openFileLimit: number | undefined;
}

const RECORD = /^(\d+) ([\da-f]+) ([\da-f]+) (\d+|unlimited)((?: \d+)*)$/;

function recordedEnvironment(): string[] | undefined {
  const parts: string[] = [];
  for (let part; (part = process.env[`IPCKIT_CALLER_${parts.length + 1}`]);) parts.push(part);
  if (parts.length === 0) return undefined;
  const recorded = fromBytes(Buffer.from(parts.join(''), 'base64'))
    .split('\0')
    .slice(0, -1);
  // For a long value the record has only the name, as the value has reached us unchanged.
  const ours = lazy(() => readStrings('/proc/self', 'environ', Infinity).split('\0'));
  return recorded.map((entry) =>
    entry.includes('=') ? entry : (ours().find((each) => each.startsWith(`${entry}=`)) ?? entry),
  );
}

function presentEnvironment(): string[] {
  return Object.entries(process.env)
    .filter(([name]) => !name.startsWith('IPCKIT_CALLER'))
    .map(([name, value = '']) => `${name}=${value}`);
}

/** Started as `node bin/ipckit` there is no record, and the usual state is assumed. */
export function readCaller(): Caller {
  const record = RECORD.exec(process.env.IPCKIT_CALLER ?? '');
  const isOurs = Number(record?.[1]) === process.pid;
  const [, , blocked = '0', ignored = '0', limit, descriptors = ' 0 1 2'] =
    (isOurs ? record : undefined) ?? [];
  return {
    environment: (isOurs ? recordedEnvironment() : undefined) ?? presentEnvironment(),
    descriptors: descriptors.split(' ').slice(1).map(Number),
    blockedSignals: BigInt(`0x${blocked}`),
    ignoredSignals: BigInt(`0x${ignored}`),
    openFileLimit: Number(limit) || undefined,
  };
}
