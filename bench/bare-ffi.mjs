// Calls into ffi-rs's binary with nothing around them, not even its JavaScript wrapper.
import { createRequire } from 'node:module';
import './isolated.mjs';

const ffi = createRequire(import.meta.url)(`@yuuang/ffi-rs-linux-${process.arch}-gnu`);
ffi.open({ library: 'libc', path: '' });

/** A call of a libc function with integer arguments, which it reads from `args` each time. */
export function bareCall(funcName, args, returns = 'I64') {
  const call = {
    library: 'libc',
    funcName,
    retType: ffi.DataType[returns],
    paramsType: args.map(() => ffi.DataType.I64),
    paramsValue: args,
    freeResultMemory: false,
  };
  return () => ffi.load(call);
}
