// How objects are named on the command line and in output.
import { statSync } from 'node:fs';
import { Exit, Failure, hasCode, statusOf, usageError } from '../base/errors';
import { INT_MAX, INT_MIN, UINT_MAX } from '../base/numbers';
import { isHugePath, KINDS, type Kind } from '../base/objects';
import { baseName, fromLatin1, fsPath, quote, toBytes } from '../base/text';
import { isOnHugeMount } from '../host/huge-mounts';
import { reasonOf } from '../host/system-errors';
import { isFolderName, nameOfPath, nameProblem } from './posix';

export interface ById {
  family: 'sysv';
  kind: Kind;
  id: number;
}
export interface ByKey {
  family: 'sysv';
  kind: Kind;
  key: number;
}
export interface ByName {
  family: 'posix';
  kind: Kind;
  name: string;
}
/** Every record of an object is also its `Address`. */
export type Address = ById | ByName;
export type Target = Address | ByKey;

const NEEDS_ESCAPE = /[^A-Za-z0-9._+,=@:/-]+/g;

const HEX_PAIRS: string[] = [];
const hexPair = (byte: number) => (HEX_PAIRS[byte] ??= byte.toString(16).padStart(2, '0'));

/** By table, as `toString(16)` is slow for a large listing. */
export function formatKey(key: number): string {
  return `0x${hexPair(key >>> 24)}${hexPair((key >>> 16) & 0xff)}${hexPair((key >>> 8) & 0xff)}${hexPair(key & 0xff)}`;
}

function percentEncode(text: string): string {
  return toBytes(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}

function escapeName(file: string): string {
  return file.replace(NEEDS_ESCAPE, percentEncode);
}

export function refOf(target: Target): string {
  if (target.family === 'posix') return `${target.kind}:${escapeName(target.name)}`;
  return `${target.kind}:${'id' in target ? target.id : formatKey(target.key)}`;
}

export function percentDecode(name: string): string {
  const bytes = toBytes(name).toString('latin1');
  if (/%(?![\da-f]{2})/i.test(bytes)) {
    throw usageError(`${quote(name)}: after a kind, % starts a byte in hex; write a real % as %25`);
  }
  return fromLatin1(
    bytes.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
  );
}

export function parseProject(text: string): number {
  const bytes = toBytes(text);
  const project = /^\d+$/.test(text) ? Number(text) : bytes.length === 1 ? bytes.readUInt8() : 0;
  if (project >= 1 && project <= 255) return project;
  throw usageError(
    `the project ${quote(text)} is not a number from 1 to 255, or one ASCII character`,
  );
}

/** The project of a key, in a form that `parseProject` reads back. */
export function formatProject(key: number): string {
  const character = String.fromCharCode(key >>> 24);
  return /[a-z]/i.test(character) ? character : String(key >>> 24);
}

/** The key that ftok(3) gives, in glibc and musl alike. */
export function ftok(path: string, project: number): number {
  try {
    const { ino, dev } = statSync(fsPath(path), { bigint: true });
    return (Number(ino & 0xffffn) | (Number(dev & 0xffn) << 16) | (project << 24)) >>> 0;
  } catch (error) {
    const status = hasCode(error, 'ENOENT') ? Exit.notFound : statusOf(error);
    throw new Failure(`cannot make a key from ${quote(path)}: ${reasonOf(error)}`, status);
  }
}

export function parseKey(text: string): number | undefined {
  const [, path, project] = /^ftok:(.+):([^:]+|:)$/is.exec(text) ?? [];
  if (path !== undefined && project !== undefined) return ftok(path, parseProject(project));
  const number = /^(?:key:)?(0x[\da-f]+)$|^key:([+-]?\d+)$/i.exec(text);
  if (!number) return undefined;
  const key = BigInt(number[1] ?? number[2] ?? '');
  if (key < INT_MIN || key > UINT_MAX)
    throw usageError(`the key ${quote(text)} does not fit in 32 bits`);
  if (key === 0n)
    throw usageError(`${quote(text)} is IPC_PRIVATE, which names no object: use the id`);
  return Number(key) >>> 0;
}

export function kindOfWord(text: string): Kind | undefined {
  return KINDS.find((kind) => kind === text.toLowerCase());
}

function splitKind(text: string): { prefix: Kind | undefined; rest: string } {
  const prefix = text[3] === ':' ? kindOfWord(text.slice(0, 3)) : undefined;
  return { prefix, rest: prefix ? text.slice(4) : text };
}

/** For a file that was removed and is still held. It is no ref, as a new object may have its name. */
export function unlinkedLabel({ path }: { path: string }): string {
  return `unlinked:/${escapeName(baseName(path))}`;
}

export const isUnlinkedLabel = (text: string) => text.startsWith('unlinked:/');

/** The file on hugetlbfs that a path or a ref names. */
export function hugeFileOf(text: string): ByName | undefined {
  const { prefix, rest } = splitKind(text);
  if ((prefix ?? 'shm') !== 'shm' || !rest.startsWith('/') || !isHugePath(rest)) return undefined;
  const name = (prefix ? percentDecode(rest) : rest).replace(/\/+/g, '/');
  const isPlain = !/\0|\/\.{0,2}(\/|$)/.test(name);
  return isPlain && isOnHugeMount(name) ? { family: 'posix', kind: 'shm', name } : undefined;
}

/** Whether the text says which kind it is, by a prefix or as a path. */
export function namesKind(text: string): boolean {
  return splitKind(text).prefix !== undefined || nameOfPath(text) !== undefined;
}

/** What the user may have meant by something that names no object. */
function correction(kind: Kind, rest: string): string {
  if (/[*?[]/.test(rest)) return `patterns work in 'ipckit ls --match' and 'ipckit clean --match'`;
  if (/^-\d+$/.test(rest)) return `for a key, write ${kind}:key:${rest}`;
  if (/^(?=.*\d)[\da-f]{1,8}$/i.test(rest)) return `for a key, write ${kind}:0x${rest}`;
  if (/^(?!0x|key:|ftok:)[^/]+$/i.test(rest)) return `for a POSIX name, write ${kind}:/${rest}`;
  return 'give an id, 0xKEY, key:N, ftok:PATH:PROJ or /NAME';
}

function parseName(text: string, name: string, kind: Kind | undefined): ByName | undefined {
  const ofPath = nameOfPath(name, kind);
  if (ofPath && kind && ofPath.kind !== kind)
    throw usageError(
      `${quote(text)} is not a ${kind} object, but ${refOf({ family: 'posix', ...ofPath })}`,
    );
  const object = ofPath ?? (kind && { kind, name });
  const problem = object && nameProblem(object);
  if (problem) throw usageError(`${quote(text)}: ${problem}`);
  return object && { family: 'posix', ...object };
}

/** `expected` is the kind that the command works on. Without it, the text must name one. */
export function parseTarget(text: string, expected?: Kind): Target {
  if (isUnlinkedLabel(text))
    throw usageError(
      `${quote(text)} has been removed already, and its memory is freed when its last holder lets go; 'ipckit who' takes this name, and shows the holders`,
    );
  const { prefix, rest } = splitKind(text);
  const kind = prefix ?? expected;
  if (expected && kind !== expected)
    throw usageError(
      `${quote(text)} is not a ${expected} object; did you mean ${expected}:${rest}?`,
    );
  const named = rest.startsWith('/') && parseName(text, prefix ? percentDecode(rest) : rest, kind);
  if (named) return named;
  if (!kind) throw usageError(`${quote(text)} needs a kind in front: msg:, sem: or shm:`);
  if (/^\d+$/.test(rest)) {
    if (Number(rest) > INT_MAX)
      throw usageError(
        `the id ${quote(rest)} is above ${INT_MAX}; for a key, write ${kind}:key:${rest}`,
      );
    return { family: 'sysv', kind, id: Number(rest) };
  }
  const key = parseKey(rest);
  if (key !== undefined) return { family: 'sysv', kind, key };
  throw usageError(`${quote(text)} names no object: ${correction(kind, rest)}`);
}

/** The segment behind a name as /proc/PID/maps shows it. */
export function segmentOfMapsName(name: string): ByKey | undefined {
  const key = parseInt(/^\/SYSV([\da-f]{8})(?: \(deleted\))?$/i.exec(name)?.[1] ?? '', 16);
  return key ? { family: 'sysv', kind: 'shm', key } : undefined;
}

/** Everything that the text could name, if it does not say which kind. */
export function possibleTargets(text: string, kind?: Kind): Target[] {
  const hugeFile = hugeFileOf(text);
  if (hugeFile) return [hugeFile];
  const { prefix = kind, rest } = splitKind(text);
  const segment = (prefix ?? 'shm') === 'shm' ? segmentOfMapsName(rest) : undefined;
  const name =
    nameOfPath(rest)?.name ??
    (splitKind(text).prefix && rest.endsWith('/') ? percentDecode(rest) : rest);
  if ((prefix ?? 'shm') === 'shm' && isFolderName(name))
    return [{ family: 'posix', kind: 'shm', name }];
  if (namesKind(text)) return segment ? [segment, parseTarget(text)] : [parseTarget(text)];
  // `/sem.x` is no segment, and a semaphore's name is four bytes shorter at most.
  const fits = (each: Kind) => !text.startsWith('/') || !nameProblem({ kind: each, name: text });
  const kinds = kind ? [kind] : KINDS.toReversed().filter(fits);
  const targets = (kinds.length > 0 ? kinds : KINDS)
    .map((each) => parseTarget(text, each))
    .reverse();
  return segment ? [segment, ...targets] : targets;
}
