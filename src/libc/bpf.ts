// BPF maps and programs. Nothing is pinned, so each lives only as long as its descriptor.
import { closeSync } from 'node:fs';
import { atCommandEnd } from '../base/command-scope';
import { Errno } from './abi';
import { abi } from './binding';
import { attempt, checked, cString, systemError } from './call';
import { nativeBuffer, type NativeBuffer } from './memory';
import { BPF, syscallNumber, TRACE_STRUCTS, type Architecture } from './trace-abi';

const AT = TRACE_STRUCTS['union bpf_attr'];
const ATTRIBUTES_SIZE = 128;
const INDEX_SIZE = 4;
const MOST_TRIES = 20;
const LOG_SIZE = 1024 * 1024;
/** What `bpftool` shows as the name of our maps and programs. */
const NAME = 'ipckit_trace';
/** The kernel lets only programs under a GPL-compatible licence read memory. */
const LICENCE = 'Dual MIT/GPL';

/** Fails on a machine whose layouts are not known. */
export function architecture(): Architecture {
  abi();
  return process.arch as Architecture;
}

type Fields = Partial<Record<keyof typeof AT, number | bigint | string>>;

/** A number fills 32 bits, a bigint 64, and a string its own length. */
function bpf(command: number, fields: Fields): number {
  const attributes = Buffer.alloc(ATTRIBUTES_SIZE);
  for (const [name, value] of Object.entries(fields)) {
    const at = AT[name as keyof typeof AT];
    if (typeof value === 'number') attributes.writeUInt32LE(value, at);
    else if (typeof value === 'bigint') attributes.writeBigUInt64LE(value, at);
    else attributes.write(value, at);
  }
  const syscall = syscallNumber('bpf', architecture()) ?? -1;
  return attempt('syscall', [syscall, command, attributes, ATTRIBUTES_SIZE]);
}

function addressOfCopy(data: Buffer): bigint {
  const { bytes, address } = nativeBuffer(data.length);
  data.copy(bytes);
  return BigInt(address);
}

function untilCommandEnd(result: number): number {
  const fd = checked(result, 'bpf');
  atCommandEnd(() => closeSync(fd));
  return fd;
}

function createMap(type: number, keySize: number, valueSize: number, entries: number): number {
  return untilCommandEnd(
    bpf(BPF.BPF_MAP_CREATE, {
      map_type: type,
      key_size: keySize,
      value_size: valueSize,
      max_entries: entries,
      map_name: NAME,
    }),
  );
}

/** `size` is a power of two, and at least a page. */
export function createRingMap(size: number): number {
  return createMap(BPF.BPF_MAP_TYPE_RINGBUF, 0, 0, size);
}

/** Working memory for a program: `count` values of `size` bytes for each CPU. */
export function createScratchMap(size: number, count: number): number {
  return createMap(BPF.BPF_MAP_TYPE_PERCPU_ARRAY, INDEX_SIZE, size, count);
}

const MAP_TYPES = {
  array: BPF.BPF_MAP_TYPE_ARRAY,
  /** When it is full, it drops the key that was used longest ago. */
  cache: BPF.BPF_MAP_TYPE_LRU_HASH,
};

/** 64-bit values that we share with a program. An array starts as zeros. */
export class SharedMap {
  readonly fd: number;
  private readonly key: NativeBuffer;
  private readonly value = nativeBuffer(8);

  constructor(type: keyof typeof MAP_TYPES, entries: number, keySize = INDEX_SIZE) {
    this.fd = createMap(MAP_TYPES[type], keySize, 8, entries);
    this.key = nativeBuffer(keySize);
  }

  private access(command: number): void {
    const [key, value] = [BigInt(this.key.address), BigInt(this.value.address)];
    checked(bpf(command, { map_fd: this.fd, key, value }), 'bpf');
  }

  get(index: number): number {
    this.key.bytes.writeUInt32LE(index);
    this.access(BPF.BPF_MAP_LOOKUP_ELEM);
    return Number(this.value.bytes.readBigUInt64LE());
  }

  /** `key` has a character for each byte. */
  add(key: string): void {
    this.key.bytes.write(key, 'latin1');
    this.access(BPF.BPF_MAP_UPDATE_ELEM);
  }
}

/** The verifier gives up with EAGAIN when a signal arrives. */
function load(program: Fields): number {
  for (let tries = 1; ; tries++) {
    const result = bpf(BPF.BPF_PROG_LOAD, program);
    if (result !== -Errno.EAGAIN) return result;
    if (tries === MOST_TRIES) throw systemError(Errno.EAGAIN, 'bpf');
  }
}

/** If the kernel's verifier rejects it, the error has the reason as `verdict`. */
export function loadTracepointProgram(code: Buffer): number {
  const program = {
    prog_type: BPF.BPF_PROG_TYPE_RAW_TRACEPOINT,
    insn_cnt: code.length / TRACE_STRUCTS['struct bpf_insn'].size,
    insns: addressOfCopy(code),
    license: addressOfCopy(cString(LICENCE)),
    prog_name: NAME,
  };
  const result = load(program);
  if (result >= 0) return untilCommandEnd(result);

  // Keeping a log is slow, so only a second try asks for one.
  const { bytes, address } = nativeBuffer(LOG_SIZE);
  const log = { log_level: 1, log_size: LOG_SIZE, log_buf: BigInt(address) };
  const again = load({ ...program, ...log });
  if (again >= 0) return untilCommandEnd(again);
  const verdict = bytes
    .toString('latin1', 0, bytes.indexOf(0))
    .split('\n')
    .findLast((line) => line !== '' && !line.startsWith('processed '));
  throw Object.assign(systemError(-result, 'bpf'), { verdict });
}

/** Runs `program` at a tracepoint until the command ends, or until the result is called. */
export function attachProgram(program: number, tracepoint: string): () => void {
  const result = bpf(BPF.BPF_RAW_TRACEPOINT_OPEN, {
    'raw_tracepoint.name': addressOfCopy(cString(tracepoint)),
    'raw_tracepoint.prog_fd': program,
  });
  let link: number | undefined = checked(result, 'bpf');
  function detach(): void {
    if (link !== undefined) closeSync(link);
    link = undefined;
  }
  atCommandEnd(detach);
  return detach;
}
