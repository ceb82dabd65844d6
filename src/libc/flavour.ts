import { tolerate } from '../base/errors';
import { readBytes } from '../base/files';

let musl: boolean | undefined;

/** Whether Node runs on musl, going by the dynamic loader that its executable names. */
export function isMusl(): boolean {
  return (musl ??=
    tolerate(() => readBytes(process.execPath, 2000).includes('/ld-musl-')) ?? false);
}
