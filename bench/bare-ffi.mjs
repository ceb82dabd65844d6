// Calls into ffi-rs's binary with nothing around them, not even its JavaScript wrapper.
import { createRequire } from 'node:module';

const ffi = createRequire(import.meta.url)(`@yuuang/ffi-rs-linux-${process.arch}-gnu`);
ffi.open({ library: 'libc', path: '' });

/** Calls a libc function with integer arguments `count` times, and gives the last result. */
export function callRepeatedly(count, funcName, ...args) {
  const call = {
    library: 'libc',
    funcName,
    retType: ffi.DataType.I64,
    paramsType: args.map(() => ffi.DataType.I64),
    paramsValue: args,
    freeResultMemory: false,
  };
  let result;
  for (let i = 0; i < count; i++) result = ffi.load(call);
  return result;
}
