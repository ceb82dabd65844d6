import { DataType, load } from 'ffi-rs';
import { output, run } from './run';

const CLONE_NEWNET = 0x40000000;

/** Moves the tests of this file, and all that they start, to a network with nothing but loopback. */
export function usePrivateNetwork() {
  const result = load({
    library: 'test',
    funcName: 'unshare',
    retType: DataType.I32,
    paramsType: [DataType.I32],
    paramsValue: [CLONE_NEWNET],
  });
  if (result !== 0) throw new Error('cannot make a private network namespace for this test');
  output(run(['ip', 'link', 'set', 'lo', 'up']));
}
