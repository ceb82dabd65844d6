// A PostgreSQL server can keep a file in /dev/shm that none of its processes has mapped, such as
// the overflow of its statistics, and it fails when that file goes. The server lists the number in
// each such file's name in its control segment, which it always has mapped.
import { constants } from 'node:fs';
import { tolerate } from '../base/errors';
import { readToEnd, withDescriptor } from '../base/files';
import type { PosixObject } from '../base/objects';
import { fileNames, shmFolder } from '../host/ipc-folders';
import { findIfAny } from '../ipc/lookup';
import { openUnchecked } from '../ipc/posix';
import { recheck } from '../ipc/recheck';

const NAME = /^\/PostgreSQL\.(\d+)$/;
const CONTROL_MAGIC = 0x9a503d32;
/** Room for a server with 50,000 connections. */
const LARGEST_CONTROL = 16 * 1024 * 1024;

export function isPostgresFile(object: PosixObject): boolean {
  return object.kind === 'shm' && NAME.test(object.name);
}

/** Its layout differs between versions, so every aligned word counts as a possible number. */
function wordsOf(file: PosixObject): number[] {
  const contents = withDescriptor(openUnchecked(file, constants.O_RDONLY), (fd) => {
    const magic = readToEnd(fd, 3);
    return magic.length === 4 && magic.readUInt32LE() === CONTROL_MAGIC
      ? readToEnd(fd, LARGEST_CONTROL)
      : Buffer.alloc(0);
  });
  return Array.from({ length: contents.length >> 2 }, (_, index) =>
    contents.readUInt32LE(index * 4),
  );
}

/** The names of the files that running servers keep. */
export function postgresFiles(): Set<string> {
  const names = new Set<string>();
  // Listed afresh, as a filter may have left the control segment out.
  for (const file of fileNames(shmFolder()).filter((name) => NAME.test(`/${name}`))) {
    const object = findIfAny({ family: 'posix', kind: 'shm', name: `/${file}` });
    if (object?.family !== 'posix') continue;
    const words = tolerate(() => wordsOf(object)) ?? [];
    if (words.length === 0 || recheck(object, (_, lease) => lease) === 'free') continue;
    for (const word of words) names.add(`/PostgreSQL.${word}`);
  }
  return names;
}
