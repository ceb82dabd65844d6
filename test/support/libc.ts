import { DataType, load, open } from 'ffi-rs';

const TYPES = { number: DataType.I32, bigint: DataType.BigInt, string: DataType.String };

open({ library: 'test', path: '' });

/** Calls a function of libc that gives an int, and throws if that is -1. */
export function call(funcName, ...paramsValue) {
  const paramsType = paramsValue.map((value) => TYPES[typeof value]);
  const request = { library: 'test', funcName, retType: DataType.I32, paramsType, paramsValue };
  const { value, errnoMessage } = load({ ...request, errno: true });
  if (value === -1) throw new Error(`cannot set up this test: ${funcName}: ${errnoMessage}`);
  return value;
}
